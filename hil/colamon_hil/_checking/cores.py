"""Runs assessments on a chosen variant of the core: in this process, or under qemu-user."""

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from colamon._abi.records import ESTIMATE, RISK
from colamon._abi.targets import HEADER, Target
from colamon._build.link import ToolchainError, run_compiler
from colamon._library.estimate import NavRecord
from colamon._library.native import bind
from colamon._library.settings import Settings
from colamon_hil._reference import DATA
from colamon_hil._verdict import SetupError

_EMULATION_LIMIT = 1800.0  # s; only a core that hangs takes this long


class CoreFailedError(RuntimeError):
    """The emulated core crashed or hung."""


class Job(NamedTuple):
    """The two records that go into one assessment."""

    settings: bytes
    estimate: bytes


def job(estimate: Mapping[str, Any], **settings: Any) -> Job:
    record = NavRecord()
    record.fill(estimate)
    return Job(
        Settings(**settings).record()["settings"].tobytes(), ctypes.string_at(record.address, ESTIMATE.dtype.itemsize)
    )


def run_natively(target: Target, jobs: Sequence[Job]) -> np.ndarray:
    """One risk record for each job."""
    core, risks = bind(target.library), np.zeros(len(jobs), RISK.dtype)
    for index, (settings, estimate) in enumerate(jobs):
        workspace = np.empty(core.colamon_workspace_bytes(settings), np.uint8)
        core.colamon_assess(settings, estimate, workspace.ctypes.data, workspace.size, risks[index:].ctypes.data)
    return risks


def run_emulated(target: Target, jobs: Sequence[Job]) -> np.ndarray:
    """The same, on an emulation of the oldest processor that the variant claims to run on."""
    if not target.object_file.exists():
        raise SetupError(
            f"this installation has no core for {target.arch}: run the check on such a machine, "
            "or in a checkout run `python -m colamon._build`"
        )
    emulator = shutil.which(f"qemu-{target.arch}") or shutil.which(f"qemu-{target.arch}-static")
    if not emulator:
        raise SetupError(f"qemu-{target.arch} was not found: install it (Debian: qemu-user)")
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch, "runner")
        sources = (DATA / "runner.c", target.object_file)
        try:
            run_compiler(target.arch, "-static", "-I", HEADER.parent, *sources, "-lm", "-o", program)
        except ToolchainError as error:
            raise SetupError(str(error)) from None
        records = b"".join(settings + estimate for settings, estimate in jobs)
        try:
            command = [emulator, "-cpu", target.cpu, str(program)]
            done = subprocess.run(command, input=records, capture_output=True, timeout=_EMULATION_LIMIT, cwd=scratch)
        except subprocess.TimeoutExpired:
            raise CoreFailedError(f"gave no answer within {_EMULATION_LIMIT:g} s") from None
    if done.returncode or len(done.stdout) != len(jobs) * RISK.dtype.itemsize:
        raise CoreFailedError(f"ended with status {done.returncode} {done.stderr.decode(errors='replace')}".strip())
    return np.frombuffer(done.stdout, RISK.dtype)
