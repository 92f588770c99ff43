"""`colamon-hil check`, and that it can fail."""

import math
import os
import subprocess
import sys

import pytest
from hil_support import need, need_built, verdict

from colamon._abi import targets
from colamon._abi.targets import AARCH64, TARGETS, host_arch, usable_targets
from colamon_hil._checking import check, cores
from colamon_hil._cli import main
from colamon_hil._reference import Case

emulating = pytest.mark.skipif(host_arch() == "aarch64", reason="aarch64 is native here")


def test_every_variant_passes_and_agrees(capsys):
    result = verdict(capsys, "check")
    assert result["failures"] == []
    assert [variant["cpu"] for variant in result["variants"]] == [target.cpu for target in usable_targets()]
    assert all(variant["passed"] == 43 and variant["largest_difference"] < 1e-6 for variant in result["variants"])


@pytest.mark.slow  # CI runs the command itself
def test_aarch64_agrees_under_emulation(capsys):
    need("qemu-aarch64", "aarch64-linux-gnu-gcc")
    need_built(AARCH64)
    result = verdict(capsys, "check", "--arch", "aarch64")
    assert (result["failures"], result["variants"][0]["passed"]) == ([], 43)


@pytest.mark.parametrize(
    ("expected", "wpc", "passes"),
    [(1e-3, 1.079e-3, True), (1e-3, 1.081e-3, False), (1e-3, 0.919e-3, False), (1e-3, math.nan, False),
     (1e-3, None, False), (1e-12, 9e-10, True), (0.0, 1e-9, False), (0.0, math.nan, False)],
)  # fmt: skip
def test_the_rule_is_five_percent_and_three_standard_errors(expected, wpc, passes):
    assert Case("", {}, expected, expected / 100).accepts(wpc) is passes


@pytest.fixture(scope="module")
def answers():
    return cores.run_natively(usable_targets()[0], list(check._jobs().values()))


@emulating
@pytest.mark.parametrize(
    ("index", "key", "factor", "failure"),
    [
        (0, "wpc", 1 + 2e-6, "3D.001: wpc is"),
        (0, "wpc", 1.2, "3D.001: WPC is"),
        (0, "wpc", math.nan, "3D.001: WPC is nan"),
        (1, "level", 0, "3D.002: level is 0"),
        (-1, "min_mahalanobis", 1 + 2e-6, "drag: min_mahalanobis is"),
        (-1, "wpc", 1.2, "drag: wpc is"),
    ],
)
def test_a_variant_that_is_off_fails(index, key, factor, failure, answers, capsys, monkeypatch):
    spoilt = answers.copy()
    spoilt[key][index] *= factor
    monkeypatch.setattr(check, "run_natively", lambda *_: answers)
    monkeypatch.setattr(check, "run_emulated", lambda *_: spoilt)
    assert failure in verdict(capsys, "check", "--arch", "aarch64")["failures"][0]
    assert main(["check", "--arch", "aarch64"]) == 1
    assert "FAIL: cortex-a53: " in capsys.readouterr().out


@emulating
def test_a_core_that_crashes_fails(capsys, monkeypatch, tmp_path):
    need("aarch64-linux-gnu-gcc")
    need_built(AARCH64)
    emulator = tmp_path / "qemu-aarch64"
    emulator.write_text("#!/bin/sh\necho illegal instruction >&2; exit 132\n")
    emulator.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    failures = verdict(capsys, "check", "--arch", "aarch64")["failures"]
    assert failures == ["cortex-a53: ended with status 132 illegal instruction"]


@emulating
def test_a_missing_tool_is_named(capsys, monkeypatch):
    need_built(AARCH64)
    monkeypatch.setenv("PATH", "")
    assert main(["check", "--arch", "aarch64"]) == 2
    assert "qemu-user" in capsys.readouterr().err


@pytest.mark.skipif(host_arch() != "x86_64", reason="only x86-64 has several variants")
@pytest.mark.parametrize(
    ("processor", "variant"), [("Nehalem", "x86-64"), ("SandyBridge", "x86-64"), ("Haswell", "x86-64-v3")]
)
def test_an_older_processor_gets_a_variant_that_it_can_run(processor, variant):
    need("qemu-x86_64")
    for target in TARGETS:
        need_built(target)
    # The module is run by its path, since the package would import NumPy, which is slow to emulate.
    script = f"import runpy; print(runpy.run_path({targets.__file__!r})['best_target']().cpu)"
    command = ["qemu-x86_64", "-cpu", processor, sys.executable, "-S", "-c", script]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == variant
