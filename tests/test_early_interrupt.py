"""Ctrl-C while a command is still loading. The signal is sent from inside, at a chosen import."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

COMMANDS = {"colamon": "info", "colamon-sim": "demo", "colamon-hil": "check"}
HOOK = """
import os, signal, sys

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Hook:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            {action}

sys.meta_path.insert(0, Hook())
"""
MOMENTS = {
    "first of all": ("argparse", "signal.raise_signal(signal.SIGINT)"),
    "in an extension": ("numpy", "try: signal.raise_signal(signal.SIGINT)\n            except: raise ImportError"),
    "in a finaliser": ("argparse", "Finaliser(); import time; [time.sleep(0.01) for _ in range(6000)]"),
}


@pytest.mark.parametrize("moment", MOMENTS)
@pytest.mark.parametrize("command", COMMANDS)
def test_an_early_ctrl_c_prints_no_traceback(command, moment, tmp_path):
    module, action = MOMENTS[moment]
    (tmp_path / "sitecustomize.py").write_text(HOOK.format(module=module, action=action))
    done = subprocess.run(
        [Path(sys.executable).with_name(command), COMMANDS[command]],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == 128 + signal.SIGINT


@pytest.mark.parametrize("package", ["colamon", "colamon_sim", "colamon_hil"])
def test_next_to_nothing_is_loaded_before_ctrl_c_is_taken_care_of(package):
    code = f"import sys, {package}._cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"argparse", "dataclasses", "numpy", "zmq"} & set(loaded)
