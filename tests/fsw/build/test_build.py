"""The build: what it refuses, and what it compiles again."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import colamon
from colamon._build import pipeline

# In a process of its own, since Numba can run nothing after it has been set up to lower kernels.
COMPILE = """
import sys
from colamon._abi.targets import TARGETS
from colamon._build import emit, lower

lower.prepare(False)
from colamon._core.monitor.evidence import trigger
from colamon._core.numerics.kernel import kernel

@kernel
def picks(settings, risk, state):
    return (1, 2, 3)[state.reds]

trigger.update = picks
lower.FUNCTIONS = [function for function in lower.FUNCTIONS if function.name == "colamon_trigger_update"]
unit = lower.lower(lower.unit_of(lower.FUNCTIONS[0]), False)
for target in TARGETS:
    try:
        code = emit.emit([emit.optimise([unit], target)], target) if target.arch != "cortex-m7" else b""
        print(target.cpu, "needs Python" if b"PyErr" in code else "built")
    except RuntimeError as error:
        print(target.cpu, error)
"""


def test_a_kernel_that_can_raise_stops_the_build():
    lines = subprocess.run([sys.executable, "-c", COMPILE], capture_output=True, text=True, check=True).stdout
    outcomes = dict(line.split(" ", 1) for line in lines.splitlines())
    assert re.search("can raise.*colamon_trigger_update", outcomes["x86-64-v3"])
    assert outcomes["cortex-a8"] == "built"  # with a trap: the proof is x86-64's


@pytest.mark.parametrize(
    ("edited", "again"),
    [("_core/risk/search/screen.py", {"risk.assess"}), ("_library/assessor.py", set()), ("_build/convention.py", None)],
)
def test_a_unit_is_compiled_again_only_if_its_sources_change(edited, again, tmp_path, monkeypatch):
    package = shutil.copytree(
        Path(colamon.__file__).parent, tmp_path / "colamon", ignore=shutil.ignore_patterns("_lib")
    )
    monkeypatch.setattr(pipeline, "_LOWERING", [package / p.relative_to(pipeline._PACKAGE) for p in pipeline._LOWERING])
    monkeypatch.setattr(pipeline, "_PACKAGE", package)
    watched = ["risk.assess", "instant.batch", "monitor.trigger"]

    def digests():
        return {unit: pipeline._unit_digest(f"colamon._core.{unit}", False) for unit in watched}

    before = digests()
    with (package / edited).open("a") as source:
        source.write("# changed\n")
    assert {unit for unit, digest in digests().items() if digest != before[unit]} == (
        set(watched) if again is None else again
    )


@pytest.mark.parametrize(("digest", "kept"), [("same", True), ("other", False)])
def test_another_variant_stays_only_while_its_sources_do(digest, kept, tmp_path):
    for folder, files in {
        "output": {"colamon-old.o": "", pipeline._STAMP: "same"},
        "staging": {pipeline._STAMP: digest},
    }.items():
        (tmp_path / folder).mkdir()
        for name, text in files.items():
            (tmp_path / folder / name).write_text(text)
    pipeline._replace_contents(tmp_path / "output", tmp_path / "staging")
    assert (tmp_path / "output/colamon-old.o").exists() == kept
