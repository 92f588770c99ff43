"""The cross-built wheels, installed by an emulated Python and flown against the simulator. Needs apt and the index."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from arm_python import interpreter
from hil_support import ROOT, need, need_emulation

from colamon._abi.targets import AARCH64, ARMV7, host_arch
from colamon_hil._rig.processes import Child, Rig

pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(3600),
    pytest.mark.skipif(host_arch() != "x86_64", reason="ARM is emulated on x86-64"),
]
PATIENCE = 900  # s for an emulated process to start


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module", params=[AARCH64, ARMV7], ids=lambda target: target.arch)
def target(request):
    need("apt-get", "dpkg")
    need_emulation(request.param)
    return request.param


@pytest.fixture(scope="module")
def wheel(target, tmp_path_factory):
    """As `make wheels` builds it."""
    folder = tmp_path_factory.mktemp("dist")
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    run(*command, env=os.environ | {"COLAMON_ARCH": target.arch})
    (wheel,) = folder.glob(f"colamon-*-py3-none-manylinux_2_*_{target.arch}.whl")
    return wheel


@pytest.fixture(scope="module")
def python(target, wheel, tmp_path_factory):
    """The target's interpreter, after its own pip has accepted the wheel, and the packages that the wheel asks for."""
    home, bare = tmp_path_factory.mktemp("home"), interpreter(target, ROOT / "build/arm")
    python = home / "python"
    python.write_text(f'#!/bin/sh\nunset PYTHONPATH\nPYTHONUSERBASE="{home}" exec "{bare}" "$@"\n')
    python.chmod(0o755)
    if target == AARCH64:
        platforms = [f"--platform=manylinux_2_{glibc}_aarch64" for glibc in range(17, 42)]
        version = run(python, "-c", "import sys; print(*sys.version_info[:2], sep='.')").strip()
        options = ["--only-binary=:all:", f"--python-version={version}", *platforms]
        run(sys.executable, "-m", "pip", "download", *options, "--dest", wheel.parent, wheel)
    options = ["--user", "--break-system-packages", "--no-compile", "--no-index", "--find-links", wheel.parent]
    run(python, "-m", "pip", "install", *options, wheel)
    subprocess.run([sys.executable, "-m", "compileall", "-qq", home / "lib"], check=False)
    return python


def test_the_wheel_holds_its_own_library_alone(target, wheel):
    with zipfile.ZipFile(wheel) as files:
        machines = {name: files.read(name)[18] for name in files.namelist() if name.endswith(".so")}
    assert machines == {f"colamon/_lib/{target.library.name}": {AARCH64: 183, ARMV7: 40}[target]}  # ELF's numbers


def test_the_commands_work_there(target, python, tmp_path):
    info = json.loads(run(python, "-m", "colamon", "info", "--json", cwd=tmp_path))
    assert info["core_library"].startswith(str(python.parent)) and info["core_library"].endswith(target.library.name)
    checked = json.loads(run(python, "-m", "colamon_hil", "check", "--quick", "--json", cwd=tmp_path))
    assert (checked["verdict"], checked["arch"], checked["emulated"]) == ("pass", target.arch, False)
    assessing = ["-m", "colamon", "assess", ROOT / "examples/estimate.toml"]
    assert run(python, *assessing, cwd=tmp_path) == run(sys.executable, *assessing, cwd=tmp_path)


def test_its_monitor_raises_and_clears_a_trigger_in_a_closed_loop(python, monkeypatch, tmp_path):
    """The bus and the monitor are emulated. The simulator is not, and burns as that monitor advises."""
    scenario = [sys.executable, "-m", "colamon_sim", "run", "drag-drift", "--set", "step=240", "--set", "duration=9600"]
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(Child.wait_ready, "__defaults__", (PATIENCE,))
    with Rig() as rig:
        config = {"burners": ["follower", "leader"], "state_file": tmp_path / "state.json", "burn_lead": 1}
        rig.start_monitor(config, clock="bus")
        flown = json.loads(run(*scenario, "--pub", rig.frontend, "--sub", rig.backend, "--json"))
        rig.check()
    kinds = [event["kind"] for event in flown["events"]]
    assert kinds.index("trigger") < kinds.index("advice") < kinds.index("burn") < kinds.index("cleared")
    assert not flown["collided"]
