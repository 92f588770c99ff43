"""Algorithm 2 of the MSS paper as a NumPy user and a C programmer would write it. Only the loop is ever timed."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from colamon_sim import studies

STEP = 10.0  # s
C_COMMAND = ("gcc", "-O3", "-march=native", "-ffast-math")


class Workload(NamedTuple):
    rows: np.ndarray  # (steps, 3, 6): the position rows of the transition matrices
    samples: np.ndarray  # (6, count)
    weights: np.ndarray
    radius: float


def _position_rows(estimate: dict[str, Any]) -> np.ndarray:
    n = estimate["mean_motion"]
    angle = n * np.arange(0.0, estimate["horizon"], STEP)
    s, c, o = np.sin(angle), np.cos(angle), np.zeros_like(angle)
    rows = [
        [4 - 3 * c, o, o, s / n, 2 * (1 - c) / n, o],
        [6 * (s - angle), o + 1, o, 2 * (c - 1) / n, (4 * s - 3 * angle) / n, o],
        [o, o, c, o, o, s / n],
    ]
    return np.ascontiguousarray(np.transpose(rows, (2, 0, 1)))


def shell_workload(estimate: dict[str, Any]) -> Workload:
    """The paper's 141 x 120 samples."""
    drawn = studies.shell_sample(estimate["state"], estimate["cov"])
    return Workload(_position_rows(estimate), drawn.states.T.copy(), drawn.weights, estimate["hbr"])


def random_workload(estimate: dict[str, Any], count: int, seed: int) -> Workload:
    samples = np.random.default_rng(seed).multivariate_normal(estimate["state"], estimate["cov"], count)
    return Workload(_position_rows(estimate), samples.T.copy(), np.full(count, 1 / count), estimate["hbr"])


def in_numpy(work: Workload) -> tuple[np.ndarray, np.ndarray]:
    """The KPC and WPC waveforms."""
    kpc, fresh = np.zeros((2, len(work.rows)))
    touched = np.zeros(work.weights.size, bool)
    for k in range(len(work.rows)):
        r = work.rows[k] @ work.samples
        touching = np.einsum("as,as->s", r, r) <= work.radius**2
        kpc[k] = work.weights[touching].sum()
        fresh[k] = work.weights[touching & ~touched].sum()
        touched |= touching
    return kpc, np.cumsum(fresh)


@cache
def _c_loop() -> Callable[..., None]:
    with tempfile.TemporaryDirectory() as folder:
        compiled, library = Path(folder, "loop.o"), Path(folder, "loop.so")
        subprocess.run(
            [*C_COMMAND, "-fPIC", "-c", Path(__file__).with_name("plain_loop.c"), "-o", compiled], check=True
        )
        # Linking with -ffast-math would switch this whole process to flushing denormals.
        subprocess.run([C_COMMAND[0], "-shared", compiled, "-o", library], check=True)
        loop = ctypes.CDLL(str(library)).kpc_wpc
    loop.argtypes = [ctypes.c_long] * 2 + [ctypes.c_double] + [np.ctypeslib.ndpointer(float, flags="C")] * 6
    loop.restype = None
    return loop


def in_c(work: Workload) -> tuple[np.ndarray, np.ndarray]:
    kpc, wpc = np.zeros((2, len(work.rows)))
    arrays = (work.rows, work.samples, work.weights, work.weights.copy(), kpc, wpc)
    _c_loop()(len(work.rows), work.weights.size, work.radius, *arrays)
    return kpc, wpc
