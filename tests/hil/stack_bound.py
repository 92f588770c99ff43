"""The worst-case stack use of the core, from its machine code: the heaviest path through the call graph.

The bound holds because no function is recursive, calls through a pointer or sizes its frame at run time. Each of
these raises an error here. Run this file to print the bound of every variant that was built.
"""

import re
import subprocess
from functools import cache

from colamon._abi.targets import TARGETS, host_arch
from colamon._build.link import CROSS

LIBM_ALLOWANCE = 1024  # bytes for a call out of the core: a few scalar functions of libm, and memset
_NUMBER = r"(0x[0-9a-f]+|\d+)"
_CONDITION = "(eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"


def _x86_64(operation, operands):
    """The bytes that an instruction can add to the frame."""
    if operation.startswith("push"):
        return 8
    if operation.startswith("call") and operands.startswith("*"):
        raise ValueError("calls through a pointer")
    if not operands.endswith(",%rsp") or re.fullmatch(r"%rbp,%rsp|-0x[0-9a-f]+\(%rbp\),%rsp", operands):
        return 0
    if (constant := re.fullmatch(rf"\${_NUMBER},%rsp", operands)) and operation in ("sub", "add", "and"):
        value = int(constant[1], 0)
        value -= (value >> 63) << 64
        return max(0, value if operation == "sub" else -value)
    if operation == "lea" and (constant := re.fullmatch(r"(-?0x[0-9a-f]+)\(%rsp\),%rsp", operands)):
        return max(0, -int(constant[1], 0))
    raise ValueError("sizes its frame at run time")


def _aarch64(operation, operands):
    if operation == "blr":
        raise ValueError("calls through a pointer")
    if push := re.search(rf"\[sp, #-{_NUMBER}\]!", operands):
        return int(push[1], 0)
    # A frame that needs more alignment is made in a free register, then rounded down into sp. The rest is slack.
    grow = re.fullmatch(rf"(?:sp, sp|x\d, sp|x9, x9), #{_NUMBER}(, lsl #12)?", operands)
    if operation == "sub" and grow:
        return int(grow[1], 0) << (12 if grow[2] else 0)
    if operation == "and" and (mask := re.fullmatch(rf"sp, x\d, #{_NUMBER}", operands)):
        return (1 << 64) - int(mask[1], 0)
    if operands.startswith("sp,") and not re.fullmatch(rf"sp, (x29|(sp|x29), #{_NUMBER}(, lsl #12)?)", operands):
        raise ValueError("sizes its frame at run time")
    return 0


def _arm(operation, operands):
    """Of 32-bit ARM and of Thumb."""
    operation = operation.removesuffix(".w")
    if re.fullmatch(rf"blx{_CONDITION}", operation) and "<" not in operands:
        raise ValueError("calls through a pointer")
    if re.fullmatch(rf"v?push{_CONDITION}", operation) or (operation == "stmdb" and operands.startswith("sp!")):
        spans = re.findall(r"(\w+?)(\d*)(?:-\w(\d+))?[,}]", operands.partition("{")[2])
        return sum(
            (8 if kind == "d" else 4) * (int(last) - int(first) + 1 if last else 1) for kind, first, last in spans
        )
    if push := re.search(rf"\[sp, #-{_NUMBER}\]!", operands):
        return int(push[1], 0)
    # A frame that needs more alignment is rounded down in sp itself, or in r4 on its way there.
    if operation == "bfc" and (bits := re.fullmatch(r"(?:sp|r4), #0, #(\d)", operands)):
        return 1 << int(bits[1])
    if not operands.startswith("sp,") or operands.startswith("sp, {"):
        return 0
    if constant := re.fullmatch(rf"sp, (?:(sp|fp|r7), )?#{_NUMBER}", operands):
        return int(constant[2], 0) if operation.startswith(("sub", "bic")) and constant[1] in (None, "sp") else 0
    if operation == "mov" and operands in ("sp, r4", "sp, r7", "sp, fp"):
        return 0
    raise ValueError("sizes its frame at run time")


_GROWTH = {"x86_64": _x86_64, "aarch64": _aarch64, "armv7l": _arm, "cortex-m7": _arm}


def disassembler(arch):
    return "objdump" if arch == host_arch() else f"{CROSS[arch][0]}objdump"


@cache
def _functions(object_file, arch):
    """Each function's frame size, and the names that it calls or jumps to."""
    command = [disassembler(arch), "-dr", "--no-show-raw-insn", object_file]
    frames, callees, leaves = {}, {}, False
    for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
        if start := re.fullmatch(r"[0-9a-f]+ <(.+)>:", line):
            name = start[1]
            frames[name], callees[name] = (8 if arch == "x86_64" else 0), []  # the return address
        elif relocation := re.search(
            r"R_(?:X86_64_PLT32|AARCH64_(?:CALL|JUMP)26|ARM_(?:THM_)?(?:CALL|JUMP\d+))\s+([^\s+-]+)", line
        ):
            if leaves:
                callees[name].pop()  # the instruction held a placeholder
            callees[name].append(relocation[1])
        elif instruction := re.fullmatch(r"\s*[0-9a-f]+:\t(\S+)\s*(.*?)\s*(?:(?://|# |@ |; ).*)?", line):
            operation, operands = instruction.groups()
            frames[name] += _GROWTH[arch](operation, operands)
            target = re.search(r"<([^+>]+)(\+0x[0-9a-f]+)?>$", operands)
            is_call = operation.startswith("call") or operation in ("bl", "blx")
            leaves = target and (is_call or (target[1] != name and re.match(r"j|b|cb|tb", operation)))
            if leaves:
                callees[name].append(target[1])
    return frames, callees


def stack_bound(object_file, arch):
    """The most bytes of stack that a call to any function of the file can use."""
    frames, callees = _functions(object_file, arch)

    def depth(name, callers):
        if name in callers:
            raise ValueError("is recursive")
        if name not in frames:
            return LIBM_ALLOWANCE
        red_zone = 128 if arch == "x86_64" else 0  # which a leaf may use without moving the stack pointer
        return frames[name] + max([red_zone, *(depth(callee, (*callers, name)) for callee in set(callees[name]))])

    return max(depth(name, ()) for name in frames)


if __name__ == "__main__":
    for target in TARGETS:
        if target.object_file.exists():
            print(f"{target.cpu:12} {stack_bound(target.object_file, target.arch):,} bytes")
