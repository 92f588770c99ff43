"""Small scenarios and process helpers for the simulator's tests."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from colamon_sim._flying import loading

FORMATS = Path(__file__).parents[1] / "formats"
needs_proc = pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="watches processes as Linux does")


def table(deputy=(), chief=(), **keys):
    """A head-on pass: contact after about 40 minutes, and red well before."""
    spacecraft = [
        {"name": "a", **dict(chief)},
        {"name": "b", "state": [0, -50, 0, -0.0138, 0, 0], **dict(deputy)},
    ]
    defaults = {"duration": 3600, "step": 120, "navigation": {"settle": 480}, "monitor": {"horizon": 1500}}
    return {"name": "test", "spacecraft": spacecraft, **defaults, **keys}


def scenario(*arguments, **keys):
    return loading.from_table(table(*arguments, **keys))


def start(*arguments, **options):
    command = [sys.executable, "-m", "colamon_sim", *map(str, arguments)]
    # A shell's background job ignores SIGINT, and its children would inherit that.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def descendants(pid):
    """The command line of every process below `pid`, by id."""
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                child = int(stat.parent.name)
                found |= {child: (stat.parent / "cmdline").read_text().split("\0"), **descendants(child)}
        except OSError:
            continue
    return found


def all_end(pids, timeout=60):
    for pid in pids:
        try:
            handle = os.pidfd_open(pid)
        except ProcessLookupError:
            continue
        ended = select.select([handle], [], [], timeout)[0]
        os.close(handle)
        if not ended:
            return False
    return True
