"""Installs as a user would, outside the checkout. These need the package index, and take minutes."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hil_support import ROOT, need

from colamon._abi.targets import TARGETS, host_arch

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command away from the checkout. One cache serves every build, so the core is compiled once at most."""
    folder = tmp_path_factory.mktemp("elsewhere")
    base = {"COLAMON_BUILD_CACHE": str(folder / "cache"), **os.environ, "PYTHONPATH": ""}

    def run(*command, **env):
        done = subprocess.run(list(map(str, command)), cwd=folder, env=base | env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def wheel(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # by way of the source distribution
    return next(folder.glob("colamon-*.whl"))


def interpreter(version):
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]:
        if python and subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return python
    pytest.skip(f"Python {version} is not installed")


def works_without_a_compiler(run, venv):
    bare = {"PATH": str(venv / "bin")}
    installed = {package["name"].lower() for package in json.loads(run("pip", "list", "--format=json", **bare))}
    assert installed - {"pip", "setuptools"} == {"colamon", "msgpack", "numpy", "pyzmq"}
    assert Path(json.loads(run("colamon", "info", "--json", **bare))["core_library"]).is_relative_to(venv)
    assert "WPC" in run("colamon", "assess", ROOT / "examples/estimate.toml", **bare)
    assert "raised" in run("colamon-sim", "demo", **bare).lower()
    assert run("colamon-hil", "check", **bare).endswith("PASS\n")
    assert run("colamon-hil", "bench", "--duration", 1, "--rate", 10, "--deadline", 5, **bare).endswith("PASS\n")
    assert run("colamon-hil", "soak", "--duration", 2, "--faults", "none", "--deadline", 30, **bare).endswith("PASS\n")
    assert str(venv) in run("colamon-hil", "unit", "monitor", **bare)


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_a_built_wheel_needs_no_numba_and_no_compiler(version, wheel, run, tmp_path):
    run(interpreter(version), "-m", "venv", tmp_path)
    run("pip", "install", "--only-binary=:all:", wheel, PATH=str(tmp_path / "bin"))
    works_without_a_compiler(run, tmp_path)


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_an_install_from_a_git_url_works(version, run, tmp_path):
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git clone")
    run(interpreter(version), "-m", "venv", tmp_path)
    run(tmp_path / "bin/pip", "install", "--no-cache-dir", f"git+{ROOT.as_uri()}")
    works_without_a_compiler(run, tmp_path)


def test_the_wheel_holds_every_variant(wheel):
    with zipfile.ZipFile(wheel) as files:
        held = {Path(name).name for name in files.namelist()}
    assert held >= {target.library.name for target in TARGETS if target.arch == host_arch()}
    assert host_arch() != "x86_64" or held >= {target.object_file.name for target in TARGETS}
