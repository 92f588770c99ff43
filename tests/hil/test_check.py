"""`colamon-hil check` and `count`, and that a check can fail."""

import copy
import importlib.util
import math
import os
import subprocess
import sys

import pytest
from hil_support import need, need_built, need_emulation, verdict
from stack_bound import disassembler, stack_bound

from colamon._abi import targets
from colamon._abi.targets import AARCH64, ARMV7, CORTEX_M7, TARGETS, best_target, host_arch, usable_targets
from colamon_hil._checking import check, emulation, flight, toolchain
from colamon_hil._checking.cores import CoreFailedError
from colamon_hil._checking.exercises import exercises
from colamon_hil._cli import main
from colamon_hil._reference import Case, safe

emulating = pytest.mark.skipif(host_arch() != "x86_64", reason="ARM is emulated on x86-64")
every_arm = pytest.mark.parametrize("target", [AARCH64, ARMV7, CORTEX_M7], ids=lambda target: target.arch)


def passes(variant):
    return variant["passed"], variant["noisy"]["passed"], variant["avoidance"]["passed"]


def test_every_variant_passes_and_agrees(capsys):
    result = verdict(capsys, "check")
    assert result["failures"] == []
    assert [variant["cpu"] for variant in result["variants"]] == [target.cpu for target in usable_targets()]
    assert all(passes(v) == (43, 15, 12) and v["largest_difference"] < 1e-6 for v in result["variants"])


@emulating
@every_arm
@pytest.mark.parametrize(
    ("options", "cases"),
    [(["--quick"], (2, 1, 1)), pytest.param([], (43, 15, 12), marks=[pytest.mark.slow, pytest.mark.timeout(3600)])],
    ids=["quick", "whole"],
)
def test_arm_agrees_under_emulation(target, options, cases, capsys):
    need_emulation(target)
    result = verdict(capsys, "check", "--arch", target.arch, *options)
    assert result["failures"] == []
    (variant,) = result["variants"]
    assert passes(variant) == cases
    if target == CORTEX_M7:  # its program links only if it fits, but that leaves the stack to chance
        need(disassembler(target.arch))
        worst = stack_bound(target.object_file, target.arch)
        assert worst / 2 < variant["stack_bytes"] <= worst
        assert flight.memory().size < variant["ram_bytes"] - variant["stack_bytes"] <= 512 * 1024 - worst
        assert 100_000 < variant["code_bytes"] <= 1_000_000


@emulating
def test_a_program_too_large_for_the_board_fails():
    need_emulation(CORTEX_M7)
    with (
        pytest.raises(CoreFailedError, match=r"needs [\d,]+ bytes more RAM"),
        emulation.emulated(CORTEX_M7, 512 * 1024),
    ):
        pass


@emulating
@every_arm
def test_instructions_are_counted_exactly(target, tmp_path):
    """A loop of two instructions is run 1,000 times, and then 3,000 times."""
    need_emulation(target)
    loop = "subs %w0, %w0, #1; b.ne 1b" if target == AARCH64 else "subs %0, %0, #1; bne 1b"
    (tmp_path / "loop.c").write_text(
        f'int main(void) {{ int n = TURNS; asm volatile("1: {loop}" : "+r"(n) :: "cc"); return 0; }}'
    )
    counts = []
    for turns in (1000, 3000):
        toolchain.link(target, tmp_path / "loop", f"-DTURNS={turns}", tmp_path / "loop.c")
        program, *options = toolchain.emulator(target)
        counting = toolchain.counting_plugin(target, tmp_path, tmp_path / "count")
        subprocess.run([program, *counting, *options, tmp_path / "loop"], check=True, capture_output=True)
        counts.append(int.from_bytes((tmp_path / "count").read_bytes(), "little"))
    assert counts[1] - counts[0] == 4000


@emulating
def test_a_call_is_counted_apart_from_those_before_it():
    need_emulation(CORTEX_M7)
    with emulation.emulated(CORTEX_M7, flight.memory().size, counting=True) as core:
        counts = []
        for horizon in (5000, 5000, 10_000):
            flight.assess(core, {**safe().estimate, "horizon": horizon})
            counts.append(core.instructions)
    assert counts[0] == pytest.approx(counts[1], abs=1000) and 1.2 * counts[0] < counts[2] < 3 * counts[0]


@emulating
@pytest.mark.slow
def test_count_ranks_the_kinds_of_work(capsys):
    need_emulation(ARMV7)
    counts = verdict(capsys, "count", "--arch", "armv7l", "--quick")["instructions"]["armv7l"]
    assert 1e4 < counts["screened"] < counts["typical"] <= counts["worst_reference"] < counts["typical_search"]


@pytest.mark.parametrize(
    ("expected", "wpc", "passes"),
    [(1e-3, 1.079e-3, True), (1e-3, 1.081e-3, False), (1e-3, 0.919e-3, False), (1e-3, math.nan, False),
     (1e-3, None, False), (1e-12, 9e-10, True), (0.0, 1e-9, False), (0.0, math.nan, False)],
)  # fmt: skip
def test_the_rule_is_five_percent_and_three_standard_errors(expected, wpc, passes):
    assert Case("", {}, expected, expected / 100).accepts(wpc) is passes


@pytest.fixture(scope="module")
def answers():
    return check._run(best_target(), exercises(quick=True))[0]


@emulating
@pytest.mark.parametrize(
    ("name", "key", "factor", "failure"),
    [
        ("3D.001", "wpc", 1 + 2e-6, "wpc is"),
        ("3D.001", "wpc", 1.2, "WPC is"),
        ("3D.001", "wpc", math.nan, "WPC is nan"),
        ("ei-200m", "level", 0, "level is 0"),
        ("trailing-40m-white", "wpc", 0.8, "WPC is"),
        ("j2 with a burn and drag", "min_mahalanobis", 1 + 2e-6, "min_mahalanobis is"),
        ("j2 with a burn and drag", "wpc", 1.2, "wpc is"),
        ("avoid-00", "outcome", 3, "the outcome is best_effort"),
        ("avoid-00", "dv", 1.1, "the burn is"),
        ("avoid-00", "dv", 1.02, "the burn is"),
        ("avoid-00", "dv", 0.9, "not safe"),
    ],
)
def test_a_variant_that_is_off_fails(name, key, factor, failure, answers, capsys, monkeypatch):
    spoilt = copy.deepcopy(answers)
    (spoilt.risks | spoilt.advice)[name][key] *= factor
    monkeypatch.setattr(check, "_run", lambda target, _: (spoilt if target == AARCH64 else answers, {}))
    assert f"{name}: {failure}" in verdict(capsys, "check", "--arch", "aarch64", "--quick")["failures"][0]
    assert main(["check", "--arch", "aarch64", "--quick"]) == 1
    assert "FAIL: cortex-a53: " in capsys.readouterr().out


@emulating
@pytest.mark.parametrize(("word", "failure"), [("cleared", "not_needed, not raised"), ("green", "but Decision")])
def test_a_monitor_that_decides_otherwise_fails(word, failure, answers, capsys, monkeypatch):
    spoilt = answers._replace(decisions=[decision for decision in answers.decisions if decision.word != word])
    monkeypatch.setattr(check, "_run", lambda target, _: (spoilt if target == AARCH64 else answers, {}))
    assert failure in verdict(capsys, "check", "--arch", "aarch64", "--quick")["failures"][0]


@emulating
def test_a_core_that_crashes_fails(capsys, monkeypatch, tmp_path):
    need_emulation(AARCH64)
    emulator = tmp_path / "qemu-aarch64"
    emulator.write_text("#!/bin/sh\necho illegal instruction >&2; exit 132\n")
    emulator.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    failures = verdict(capsys, "check", "--arch", "aarch64", "--quick")["failures"]
    assert failures == ["cortex-a53: ended with status 132 illegal instruction"]


@emulating
@pytest.mark.parametrize(("arch", "package"), [("armv7l", "qemu-user"), ("cortex-m7", "qemu-system-arm")])
def test_a_missing_tool_is_named(arch, package, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert main(["check", "--arch", arch, "--quick"]) == 2
    assert f"Debian: {package}" in capsys.readouterr().err


@emulating
def test_a_missing_variant_that_cannot_be_built_says_how(capsys, monkeypatch, tmp_path):
    need("qemu-arm", "arm-linux-gnueabihf-gcc")
    monkeypatch.setattr(targets.Target, "object_file", tmp_path / "absent.o")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert main(["check", "--arch", "armv7l", "--quick"]) == 2
    assert "run `make variants`" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("machine", "bits", "arch"),
    [("armv7l", 32, "armv7l"), ("aarch64", 32, "armv7l"), ("aarch64", 64, "aarch64"), ("armv6l", 32, None),
     ("x86_64", 32, None)],
)  # fmt: skip
def test_the_interpreter_decides_the_architecture_and_not_the_kernel(machine, bits, arch, monkeypatch):
    monkeypatch.setattr(targets.platform, "machine", lambda: machine)
    monkeypatch.setattr(targets.sys, "maxsize", (1 << bits - 1) - 1)
    if arch:
        assert host_arch() == arch
    else:
        with pytest.raises(targets.CoreUnavailableError, match=f"not 32-bit linux on {machine}"):
            host_arch()


@pytest.mark.skipif(host_arch() != "x86_64", reason="only x86-64 has several variants")
@pytest.mark.parametrize(
    ("processor", "variant"), [("Nehalem", "x86-64"), ("SandyBridge", "x86-64"), ("Haswell", "x86-64-v3")]
)
def test_an_older_processor_gets_a_variant_that_it_can_run(processor, variant):
    need("qemu-x86_64")
    for target in (target for target in TARGETS if target.arch == "x86_64"):
        need_built(target)
    # The module is run by its path, since the package would import NumPy, which is slow to emulate.
    script = f"import runpy; print(runpy.run_path({targets.__file__!r})['best_target']().cpu)"
    command = ["qemu-x86_64", "-cpu", processor, sys.executable, "-S", "-c", script]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == variant


def test_a_variant_that_the_checkout_lacks_is_told_from_one_that_the_machine_cannot_run(monkeypatch):
    monkeypatch.setenv("COLAMON_CPU", best_target().cpu)
    monkeypatch.setattr(targets, "usable_targets", lambda: [CORTEX_M7])
    with pytest.raises(targets.CoreUnavailableError, match="make variants"):
        best_target.__wrapped__()
