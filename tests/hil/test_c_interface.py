"""The core as C flight software sees it: header, imports, allocation, memory errors and stack."""

import re
import shutil
import sys

import pytest
from hil_support import HERE, ROOT, build, need, need_built, need_emulation, run, valgrind, without_allocator
from jobs import job
from stack_bound import disassembler, stack_bound

from colamon import Assessor
from colamon._abi.assessment import STACK_BYTES
from colamon._abi.functions import FUNCTIONS
from colamon._abi.targets import (
    AARCH64,
    ARMV7,
    CORTEX_M7,
    HEADER,
    TARGETS,
    best_target,
    host_arch,
    usable_targets,
)
from colamon._build.link import compiler
from colamon_hil._checking import toolchain
from colamon_hil._checking.exercises import others
from colamon_hil._reference import windows

EXAMPLE = ROOT / "examples/flight_component.c"
STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Werror")
# None of these allocates, keeps state or has anything to do with Python.
LIBM = "acos asin atan atan2 cbrt ceil cos erf erfc exp exp2 expm1 floor fma fmax fmin hypot log log1p log2"
PERMITTED = {
    *LIBM.split(),
    "nearbyint",
    "pow",
    "rint",
    "round",
    "sin",
    "sincos",
    "sqrt",
    "tan",
    "trunc",
    "memcpy",
    "memmove",
    "memset",
}
# On 32-bit ARM, the compiler's own library divides and converts 64-bit integers, and has other names for those three.
ARM_HELPERS = r"__aeabi_(d2u?lz|u?l2d|u?[il]div(mod)?|mem(clr|cpy|move|set)[48]?)"

every_variant = pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.cpu)


def symbols(*arguments):
    names = {line.split()[-1].partition("@")[0] for line in run("nm", *arguments).stdout.splitlines()}
    return {name for name in names if not re.fullmatch(ARM_HELPERS, name)}


@every_variant
def test_the_core_imports_no_allocator_and_nothing_of_python_or_numba(target):
    need("nm", "readelf")
    need_built(target)
    imported = symbols("--undefined-only", target.object_file)
    assert imported and {name if name in PERMITTED else name.removesuffix("f") for name in imported} <= PERMITTED
    if target.arch == host_arch():
        assert symbols("--dynamic", "--undefined-only", target.library) == imported
        needed = re.findall(r"\(NEEDED\).*\[(lib\w+)", run("readelf", "--dynamic", target.library).stdout)
        assert set(needed) <= {"libm", "libc"}


@every_variant
def test_the_core_exports_only_its_interface_and_keeps_no_state(target):
    need("nm")
    need_built(target)
    exported = {f.name for f in FUNCTIONS if f.public or target != CORTEX_M7}
    assert symbols("--extern-only", "--defined-only", target.object_file) == exported
    kinds = {line.split()[-2].lower() for line in run("nm", target.object_file).stdout.splitlines()}
    assert "t" in kinds and not kinds & set("bcd")  # no variable, initialised or not


@pytest.mark.parametrize("language", ["c99", "c11", "c++98", "c++17"])
def test_the_header_compiles_cleanly_and_sizes_the_workspace(language, tmp_path):
    need(*["c++"] * language.startswith("c++"))
    sizes = [(1, 2048), (10799, 5000), (259200, 16384)]
    needed = [Assessor(horizon=1, max_horizon=h, max_samples=n).workspace_bytes for h, n in sizes]
    source = tmp_path / "sizes.c"
    source.write_text(
        '#include "colamon.h"\n'
        + "".join(
            f"typedef char size{n}[COLAMON_WORKSPACE_BYTES{size} == {n} ? 1 : -1];\n"
            for size, n in zip(sizes, needed, strict=True)
        )
        + "int main(void) { return colamon_abi_version() != COLAMON_ABI_VERSION; }\n"
    )
    dialect = ("-x", language.rstrip("0123456789"), f"-std={language}")
    assert run(build(tmp_path, *STRICT, *dialect, source, "-x", "none", best_target().object_file)).returncode == 0


def test_the_manual_builds_an_example_that_raises_and_clears_a_trigger(tmp_path):
    colamon = f'colamon() {{ "{sys.executable}" -m colamon "$@"; }}\n'
    manual = (ROOT / "docs/c-interface.md").read_text()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    output = run("sh", "-ec", colamon + re.search(r"```sh\n(.*?)```", manual, re.S)[1], cwd=tmp_path).stdout
    assert re.findall(r"raised|cleared", output) == ["raised", "cleared"]
    assert output.endswith("50 assessments, 0 refused, guard bytes intact\n")


@pytest.mark.parametrize("target", [AARCH64, ARMV7], ids=lambda target: target.arch)
def test_the_example_gives_the_same_on_arm(target, tmp_path):
    need_emulation(target)
    native = run(build(tmp_path, "-std=c99", *STRICT, EXAMPLE, best_target().object_file), 34).stdout
    toolchain.link(target, tmp_path / "arm", *STRICT, EXAMPLE)
    assert run(*toolchain.emulator(target), tmp_path / "arm", 34).stdout == native
    assert "raised" in native


def test_the_manual_runs_a_monitor_on_the_emulated_board(tmp_path):
    need_emulation(CORTEX_M7)
    (tmp_path / "dist").mkdir()
    shutil.copytree(HEADER.parent, tmp_path / "dist/cortex-m7")
    for folder in ("examples", "hil"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    commands = re.search(r"```sh\n(board=.*?)```", (ROOT / "docs/deployment.md").read_text(), re.S)[1]
    native = run(build(tmp_path, ROOT / "examples/formation_monitor.c", best_target().object_file)).stdout
    assert run("sh", "-ec", commands, cwd=tmp_path).stdout == native
    assert "raised" in native and "cleared" in native


@pytest.mark.parametrize("kind", ["library", "object_file"])
def test_a_program_of_the_first_release_works_with_its_own_header(kind, tmp_path):
    """The samples are the example and the header of 0.1.0."""
    shutil.copy(ROOT / "tests/formats/colamon-0.1.0.h", tmp_path / "colamon.h")
    source = shutil.copy(ROOT / "tests/formats/flight_component-0.1.0.c", tmp_path)
    core = getattr(best_target(), kind)
    run(*compiler(host_arch()), *STRICT, source, core, f"-Wl,-rpath,{core.parent}", "-lm", "-o", tmp_path / "old")
    output = run(tmp_path / "old").stdout
    assert re.findall(r"raised|cleared", output) == ["raised", "cleared"]
    assert output.endswith("50 assessments, 0 refused, guard bytes intact\n")


def test_every_declaration_of_the_first_release_stands(tmp_path):
    """Its header's prototypes and assertions of layout are compiled after today's; its codes keep their values."""
    old = (ROOT / "tests/formats/colamon-0.1.0.h").read_text()
    prototypes = re.findall(r"^int\d+_t colamon_.*?;", old, re.M | re.S)
    facts = re.findall(r"^COLAMON_ASSERT_\(\w+, (.*)\);", old, re.M)
    facts += [f"{name} == {value}" for name, value in re.findall(r"^ +(COLAMON_\w+) = (\d+)", old, re.M)]
    assert len(prototypes) >= 6 and len(facts) > 100
    lines = ['#include "colamon.h"', *prototypes, *(f'_Static_assert({fact}, "");' for fact in facts)]
    (tmp_path / "both.c").write_text("\n".join(lines) + "\n")
    build(tmp_path, *STRICT, "-c", tmp_path / "both.c")


def test_ten_thousand_assessments_allocate_nothing(tmp_path):
    output = run(without_allocator(tmp_path, EXAMPLE), 10_000).stdout
    assert output.count("raised") == output.count("cleared") == 200
    assert output.endswith("10000 assessments, 0 refused, guard bytes intact\n")


def test_an_allocation_inside_a_library_would_be_caught(tmp_path):
    source = tmp_path / "allocates.c"
    source.write_text('#include <string.h>\nint main(void) { return !strdup("x"); }\n')
    done = run(without_allocator(tmp_path, source), check=False)
    assert (done.returncode, done.stderr) == (99, "malloc")


@pytest.mark.parametrize("cycles", [50, pytest.param(10_000, marks=[pytest.mark.slow, pytest.mark.timeout(7200)])])
def test_the_example_is_clean_under_valgrind(cycles, tmp_path):
    done = valgrind(tmp_path, EXAMPLE, cycles, check=False)
    assert "0 errors" in done.stderr and "total heap usage: 0 allocs" in done.stderr, done.stderr
    assert done.returncode == 0 and done.stdout.endswith("guard bytes intact\n")


def records(*names):
    cases = {name: (case.estimate, {}) for name, case in windows().items()} | others()
    return b"".join(b"".join(job(case, **keys)) for name, (case, keys) in cases.items() if not names or name in names)


def test_no_answer_depends_on_what_the_workspace_held(tmp_path):
    """The runner's workspace is a fresh heap block of the exact size, so valgrind knows its ends and what is unset."""
    jobs = records("ei-200m", "cm-nav-graze", "mss-paper", "j2 with a burn and drag")
    done = valgrind(tmp_path, HERE / "assess_records.c", input=jobs, text=False, check=False)
    assert done.returncode == 0, done.stderr.decode()[:4000]


@every_variant
def test_the_worst_case_stack_is_within_the_header_s_figure(target):
    need(disassembler(target.arch))
    need_built(target)
    assert 4096 < stack_bound(target.object_file, target.arch) <= STACK_BYTES


@pytest.mark.parametrize("target", [t for t in TARGETS if t != CORTEX_M7], ids=lambda target: target.cpu)
def test_the_stack_really_used_is_within_the_derived_bound(target, tmp_path):
    need(disassembler(target.arch))
    need_built(target)
    if target.arch == host_arch():
        if target not in usable_targets():
            pytest.skip(f"this processor cannot run {target.cpu}")
        emulator, jobs = (), records()
    else:
        need_emulation(target)
        emulator, jobs = toolchain.emulator(target), records("j2 with a burn and drag")
    linking = "-static" if emulator else "-Wl,-z,now"
    program = build(tmp_path, linking, HERE / "painted_stack.c", target.object_file, arch=target.arch)
    used, bound = (
        int(run(*emulator, program, input=jobs, text=False).stdout),
        stack_bound(target.object_file, target.arch),
    )
    print(f"{target.cpu}: {used} bytes used, {bound} derived")
    assert bound / 4 < used <= bound  # the bound is that of the deepest entry point, which this is not


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("void g(char *); void f(int n) { char a[n]; g(a); }", "at run time"),
        ("int f(int (*g)(void)) { return g() + 1; }", "through a pointer"),
        ("int g(int); int f(int n) { return n ? g(f(n - 1)) : 0; }", "recursive"),
    ],
)
def test_a_stack_without_a_bound_is_refused(code, fault, tmp_path):
    need("objdump")
    run(*compiler(host_arch()), "-x", "c", "-O1", "-c", "-o", tmp_path / "f.o", "-", input=code)
    with pytest.raises(ValueError, match=fault):
        stack_bound(tmp_path / "f.o", host_arch())
