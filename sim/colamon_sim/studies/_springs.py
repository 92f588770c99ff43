"""The MSS paper's two mass-spring-damper examples, and its study of shells against cutoff."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._linear import Dynamics
from colamon_sim.studies._mss import SHELL_SAMPLES, mss_waveform

# Table 1: initial rate [m/s], damping [kg/s], stiffness [kg/s^2], duration [s].
EXAMPLES = {"1D.001": (0.0, 1.0, 1.0, 20.0), "1D.002": (4.0, 0.25, 2.0, 45.0)}
MASS = 4.0  # kg
OFFSET = 1.0  # m
HBR = 0.5  # m
STEP = 0.02  # s


class LinearCase(NamedTuple):
    """The leading arguments of `mss_waveform` and `shell_study`, in order."""

    mean: Array
    cov: Array
    hbr: float  # m
    times: Array  # s
    dynamics: Array  # A of x' = A x


def spring_example(name: str, *, exchanged: bool = False) -> LinearCase:
    """Example `1D.001` or `1D.002` of Table 1, on the paper's 0.02 s grid.

    `exchanged` swaps the table's mass and stiffness, which gives the timings that the paper's text reports.
    """
    rate, damping, spring, duration = EXAMPLES[check.choice("name", name, EXAMPLES)]
    mass, stiffness = (spring, MASS) if exchanged else (MASS, spring)
    return LinearCase(
        mean=np.array([OFFSET, rate]),
        cov=np.eye(2),
        hbr=HBR,
        times=np.linspace(0.0, duration, round(duration / STEP) + 1),
        dynamics=np.array([[0.0, 1.0], [-stiffness / mass, -damping / mass]]),
    )


def shell_study(
    mean: ArrayLike,
    cov: ArrayLike,
    hbr: ArrayLike,
    times: ArrayLike,
    dynamics: Dynamics,
    *,
    shells: ArrayLike,
    cutoffs: ArrayLike,
    position: ArrayLike | None = None,
    shell_samples: int = SHELL_SAMPLES,
    repeats: int = 1,
    seed: int = 0,
) -> Array:
    """RMS error of the sampled KPC for each count of shells and each cutoff (Figs. 11 to 13).

    The result is (..., shells, cutoffs), averaged over `repeats` differently turned samples.
    """
    counts = [check.integer("shells", n, 1) for n in np.ravel(np.array(shells, dtype=object))]
    limits = check.positive("cutoffs", cutoffs).ravel()
    for name, values in (("shells", counts), ("cutoffs", limits)):
        if len(values) == 0:
            raise ValueError(f"{name}: must not be empty")
    first = check.integer("seed", seed, 0)
    seeds = range(first, first + check.integer("repeats", repeats, 1))

    def error(count: int, cutoff: float, seed: int) -> float | Array:
        return mss_waveform(
            mean,
            cov,
            hbr,
            times,
            dynamics,
            position=position,
            shells=count,
            shell_samples=shell_samples,
            cutoff=cutoff,
            seed=seed,
        ).rms_error

    errors = np.array([[[error(n, d, s) for d in limits] for n in counts] for s in seeds])
    return np.moveaxis(errors.mean(axis=0), (0, 1), (-2, -1))
