"""The worst-case stack use of the core, from its machine code: the heaviest path through the call graph.

The bound holds because no function is recursive, calls through a pointer or sizes its frame at run time. Each of
these raises an error here. Run this file to print the bound of every variant that was built.
"""

import re
import subprocess
from functools import cache

from colamon._abi.targets import TARGETS, host_arch

LIBM_ALLOWANCE = 1024  # bytes for a call out of the core: a few scalar functions of libm, and memset
_NUMBER = r"(0x[0-9a-f]+|\d+)"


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
    raise ValueError("sizes its frame at run time")


def _aarch64(operation, operands):
    if operation == "blr":
        raise ValueError("calls through a pointer")
    if push := re.search(rf"\[sp, #-{_NUMBER}\]!", operands):
        return int(push[1], 0)
    # A frame that needs more alignment is made in x9, then rounded down into sp. Other uses of x9 only add slack.
    if operation == "sub" and (grow := re.fullmatch(rf"(?:sp, sp|x9, sp|x9, x9), #{_NUMBER}(, lsl #12)?", operands)):
        return int(grow[1], 0) << (12 if grow[2] else 0)
    if operation == "and" and (mask := re.fullmatch(rf"sp, x9, #{_NUMBER}", operands)):
        return (1 << 64) - int(mask[1], 0)
    if operands.startswith("sp,") and not re.fullmatch(rf"sp, (x29|(sp|x29), #{_NUMBER}(, lsl #12)?)", operands):
        raise ValueError("sizes its frame at run time")
    return 0


def disassembler(arch):
    return "objdump" if arch == host_arch() else f"{arch}-linux-gnu-objdump"


@cache
def _functions(object_file, arch):
    """Each function's frame size, and the names that it calls or jumps to."""
    command = [disassembler(arch), "-dr", "--no-show-raw-insn", object_file]
    frames, callees, leaves = {}, {}, False
    for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
        if start := re.fullmatch(r"[0-9a-f]+ <(.+)>:", line):
            name = start[1]
            frames[name], callees[name] = (8 if arch == "x86_64" else 0), []  # the return address
        elif relocation := re.search(r"R_(?:X86_64_PLT32|AARCH64_(?:CALL|JUMP)26)\s+([^\s+-]+)", line):
            if leaves:
                callees[name].pop()  # the instruction held a placeholder
            callees[name].append(relocation[1])
        elif instruction := re.fullmatch(r"\s*[0-9a-f]+:\t(\S+)\s*(.*?)\s*(?:(?://|# ).*)?", line):
            operation, operands = instruction.groups()
            frames[name] += (_x86_64 if arch == "x86_64" else _aarch64)(operation, operands)
            target = re.search(r"<([^+>]+)(\+0x[0-9a-f]+)?>$", operands)
            is_call = operation.startswith("call") or operation == "bl"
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
