"""The core as C flight software sees it: header, imports, allocation, memory errors and stack."""

import re
import subprocess
import sys

import pytest
from hil_support import HERE, ROOT, need, need_built
from stack_bound import disassembler, stack_bound

from colamon import Assessor
from colamon._abi.assessment import STACK_BYTES
from colamon._abi.functions import FUNCTIONS
from colamon._abi.targets import AARCH64, HEADER, TARGETS, best_target, host_arch, usable_targets
from colamon._build.link import compiler, run_compiler
from colamon_hil._checking.check import _jobs
from colamon_hil._reference import DATA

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

every_variant = pytest.mark.parametrize(
    "target", [t for t in TARGETS if t.arch == host_arch() or t == AARCH64], ids=lambda target: target.cpu
)


def build(folder, *arguments, arch=None):
    arch, program = arch or host_arch(), folder / "program"
    run_compiler(arch, "-O2", "-I", HEADER.parent, *arguments, "-lm", "-o", program)
    return program


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, **{"text": True, "check": True, **options})


def symbols(*arguments):
    return {line.split()[-1].partition("@")[0] for line in run("nm", *arguments).stdout.splitlines()}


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
    assert symbols("--extern-only", "--defined-only", target.object_file) == {f.name for f in FUNCTIONS}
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


def test_the_example_gives_the_same_on_aarch64(tmp_path):
    need("qemu-aarch64", *["aarch64-linux-gnu-gcc"] * (host_arch() != "aarch64"))
    need_built(AARCH64)
    native = run(build(tmp_path, "-std=c99", *STRICT, EXAMPLE, best_target().object_file), 34).stdout
    program = build(tmp_path, "-static", EXAMPLE, AARCH64.object_file, arch="aarch64")
    assert run("qemu-aarch64", "-cpu", AARCH64.cpu, program, 34).stdout == native
    assert "raised" in native


def without_allocator(folder, source):
    library = best_target().library
    return build(folder, "-w", "-fno-builtin", source, HERE / "no_allocator.c", library, f"-Wl,-rpath,{library.parent}")


def test_ten_thousand_assessments_allocate_nothing(tmp_path):
    output = run(without_allocator(tmp_path, EXAMPLE), 10_000).stdout
    assert output.count("raised") == output.count("cleared") == 200
    assert output.endswith("10000 assessments, 0 refused, guard bytes intact\n")


def test_an_allocation_inside_a_library_would_be_caught(tmp_path):
    source = tmp_path / "allocates.c"
    source.write_text('#include <string.h>\nint main(void) { return !strdup("x"); }\n')
    done = run(without_allocator(tmp_path, source), check=False)
    assert (done.returncode, done.stderr) == (99, "malloc")


def valgrind(folder, source, *arguments, **options):
    need("valgrind")
    target = [t for t in TARGETS if t.arch == host_arch()][-1]  # valgrind has no AVX-512, and is slow at FMA
    need_built(target)
    return run("valgrind", "--error-exitcode=9", build(folder, source, target.object_file), *arguments, **options)


@pytest.mark.parametrize("cycles", [50, pytest.param(10_000, marks=[pytest.mark.slow, pytest.mark.timeout(7200)])])
def test_the_example_is_clean_under_valgrind(cycles, tmp_path):
    done = valgrind(tmp_path, EXAMPLE, cycles, check=False)
    assert "0 errors" in done.stderr and "total heap usage: 0 allocs" in done.stderr, done.stderr
    assert done.returncode == 0 and done.stdout.endswith("guard bytes intact\n")


def records(*names):
    return b"".join(b"".join(job) for name, job in _jobs().items() if not names or name in names)


def test_no_answer_depends_on_what_the_workspace_held(tmp_path):
    """The runner's workspace is a fresh heap block of the exact size, so valgrind knows its ends and what is unset."""
    jobs = records("ei-200m", "cm-nav-graze", "mss-paper", "j2 with a burn and drag")
    done = valgrind(tmp_path, DATA / "runner.c", input=jobs, text=False, check=False)
    assert done.returncode == 0, done.stderr.decode()[:4000]


@every_variant
def test_the_worst_case_stack_is_within_the_header_s_figure(target):
    need(disassembler(target.arch))
    need_built(target)
    assert 4096 < stack_bound(target.object_file, target.arch) <= STACK_BYTES


@every_variant
def test_the_stack_really_used_is_within_the_derived_bound(target, tmp_path):
    need(disassembler(target.arch))
    need_built(target)
    if target.arch == host_arch():
        if target not in usable_targets():
            pytest.skip(f"this processor cannot run {target.cpu}")
        emulator, jobs = (), records()
    else:
        need("qemu-aarch64", "aarch64-linux-gnu-gcc")
        emulator, jobs = ("qemu-aarch64",), records("j2 with a burn and drag")
    linking = "-static" if emulator else "-Wl,-z,now"
    program = build(tmp_path, linking, HERE / "painted_stack.c", target.object_file, arch=target.arch)
    used, bound = (
        int(run(*emulator, program, input=jobs, text=False).stdout),
        stack_bound(target.object_file, target.arch),
    )
    print(f"{target.cpu}: {used} bytes used, {bound} derived")
    assert bound / 2 < used <= bound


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
