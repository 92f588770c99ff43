"""Mahalanobis Shell Sampling for a state of any dimension: the paper's Algorithms 1 to 3."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import colamon
from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._linear import Dynamics, carry, square_root, transitions
from colamon_sim.studies._numerics import chi_tails
from colamon_sim.studies._sphere import SAMPLERS, sphere_points

# The sample of the paper's examples.
SHELLS = 141
SHELL_SAMPLES = 120
CUTOFF = 7.05

# Positions are formed for about this many (time, sample) pairs at once, to stay in cache.
BLOCK = 1 << 16


class ShellSample(NamedTuple):
    states: Array  # (..., samples, n), shell by shell from the innermost
    weights: Array  # (samples,), not normalised: they sum to 1 - outside
    outside: float  # probability beyond the cutoff, which no sample stands for


class SampleWaveform(NamedTuple):
    kpc: Array  # (..., times), weight in contact at each time
    wpc: Array  # (..., times), weight in contact at that time or an earlier one


class MssWaveform(NamedTuple):
    t: Array  # (times,) [s]
    kpc: Array  # (..., times), exact
    kpc_sampled: Array  # (..., times)
    wpc: Array  # (..., times), with contact tested at these times only
    rms_error: float | Array  # of kpc_sampled against kpc


def shell_sample(
    mean: ArrayLike,
    cov: ArrayLike,
    *,
    shells: int = SHELLS,
    shell_samples: int = SHELL_SAMPLES,
    cutoff: float = CUTOFF,
    sampler: str | None = None,
    turn: bool = True,
    seed: int = 0,
) -> ShellSample:
    """Weighted samples of a Gaussian on `shells` shells out to `cutoff` sigmas.

    `turn` gives each shell its own random rotation; without it every shell has the same
    directions, as in Algorithm 1. `sampler` names the directions' source (see `sphere_points`).
    By default they are evenly spaced in 2-D, which with `turn` is Algorithm 3, and Brauchart's
    otherwise.
    """
    centre, spread = check.gaussians(mean, cov)
    shells = check.integer("shells", shells, 1)
    count = check.integer("shell_samples", shell_samples, 1)
    edges = np.linspace(0.0, check.positive_number("cutoff", cutoff), shells + 1)
    seed = check.integer("seed", seed, 0)
    size = centre.shape[-1]

    directions = _directions(count, size, sampler, seed)
    if turn:
        directions = directions @ _rotations(shells, size, seed)
    radii = (edges[:-1] + edges[1:]) / 2
    whitened = (radii[:, None, None] * directions).reshape(-1, size)
    states = centre[..., None, :] + whitened @ square_root(spread).swapaxes(-1, -2)
    weights = np.repeat(_shell_masses(edges, size) / count, count)
    return ShellSample(states, weights, float(chi_tails(size, edges[-1])[1]))


def _directions(count: int, size: int, sampler: str | None, seed: int) -> Array:
    if sampler is None and size == 2:
        angle = 2 * np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angle), np.sin(angle)])
    return sphere_points(count, size, SAMPLERS[0] if sampler is None else sampler, seed)


def _rotations(count: int, size: int, seed: int) -> Array:
    # A stream of its own, so that the turns are independent of Marsaglia's directions.
    random = np.random.default_rng([seed, 1])
    axes, triangle = np.linalg.qr(random.standard_normal((count, size, size)))
    return np.asarray(axes * np.copysign(1.0, np.diagonal(triangle, axis1=1, axis2=2))[:, None, :])  # now uniform


def _shell_masses(edges: Array, size: int) -> Array:
    """Chi-square mass of each shell, differenced on whichever side does not cancel."""
    within, beyond = chi_tails(size, edges)
    return np.maximum(np.where(within[1:] < 0.5, np.diff(within), -np.diff(beyond)), 0.0)


def sample_waveform(positions: ArrayLike, weights: ArrayLike, hbr: ArrayLike) -> SampleWaveform:
    """KPC and WPC of weighted samples that the caller has propagated, by any dynamics.

    `positions` is (..., times, samples, 1 to 3) [m]. Contact is tested at those times only.
    """
    paths = check.vectors("positions", positions, (1, 2, 3))
    if paths.ndim < 3:
        raise ValueError(f"positions: must be (times, samples, 1 to 3), not shape {paths.shape}")
    masses = check.non_negative("weights", weights)
    if masses.shape != paths.shape[-2:-1]:
        raise ValueError(f"weights: must be one for each of the {paths.shape[-2]} samples")
    if masses.sum() > 1 + check.ROUNDING:
        raise ValueError(f"weights: must sum to at most 1, not {masses.sum():g}")
    paths, radius = check.broadcast(positions=(paths, 3), hbr=(check.positive("hbr", hbr), 0))
    contact = np.linalg.norm(paths, axis=-1) <= radius[..., None, None]
    so_far = np.logical_or.accumulate(contact, axis=-2)
    return _probabilities(contact @ masses, so_far @ masses)


def _probabilities(kpc: Array, wpc: Array) -> SampleWaveform:
    """Undo the rounding of sums, which could break kpc <= wpc <= 1 or make wpc fall."""
    wpc = np.maximum.accumulate(np.maximum(wpc, kpc), axis=-1)
    return SampleWaveform(np.minimum(kpc, 1.0), np.minimum(wpc, 1.0))


def mss_waveform(
    mean: ArrayLike,
    cov: ArrayLike,
    hbr: ArrayLike,
    times: ArrayLike,
    dynamics: Dynamics,
    *,
    position: ArrayLike | None = None,
    shells: int = SHELLS,
    shell_samples: int = SHELL_SAMPLES,
    cutoff: float = CUTOFF,
    sampler: str | None = None,
    turn: bool = True,
    seed: int = 0,
) -> MssWaveform:
    """Algorithm 2: exact and sampled KPC, and WPC, at elapsed `times` [s] under linear dynamics.

    `dynamics` is as for `propagate`. `position` is the matrix (1 to 3 rows) that takes position
    from the state; by default it is the first half of a state of 2, 4 or 6 components. The other
    keywords are those of `shell_sample`.
    """
    centre, spread, radius = check.gaussians(mean, cov, hbr=check.positive("hbr", hbr))
    t = check.increasing("times", times)
    size = centre.shape[-1]
    maps = _position_matrix(position, size) @ transitions(dynamics, t, size)
    unit = shell_sample(
        np.zeros(size),
        np.eye(size),
        shells=shells,
        shell_samples=shell_samples,
        cutoff=cutoff,
        sampler=sampler,
        turn=turn,
        seed=seed,
    )
    exact, kpc, wpc = np.empty((3, *radius.shape, t.size))
    for case in np.ndindex(radius.shape):
        states = centre[case] + unit.states @ square_root(spread[case]).T
        kpc[case], wpc[case] = _follow(maps, states, unit.weights, float(radius[case]))
        exact[case] = colamon.kpc(*carry(maps, centre[case], spread[case]), radius[case])
    rms_error = np.sqrt(np.mean((kpc - exact) ** 2, axis=-1))
    return MssWaveform(t, exact, kpc, wpc, check.result(rms_error))


def _position_matrix(position: ArrayLike | None, size: int) -> Array:
    if position is None:
        if size not in (2, 4, 6):
            raise ValueError(f"position: must be given for a state of {size} components")
        return np.eye(size // 2, size)
    matrix = np.atleast_2d(check.numbers("position", position))
    if matrix.ndim != 2 or matrix.shape[1] != size or not 1 <= matrix.shape[0] <= 3:
        raise ValueError(f"position: must have 1 to 3 rows of {size}, not shape {matrix.shape}")
    return matrix


def _follow(maps: Array, states: Array, weights: Array, hbr: float) -> SampleWaveform:
    """Tally contact of the samples through a stack of state-to-position maps, in blocks."""
    kpc, wpc = np.empty((2, len(maps)))
    columns = np.ascontiguousarray(states.T)
    touched = np.zeros(weights.size, dtype=bool)
    step = max(1, BLOCK // weights.size)
    for start in range(0, len(maps), step):
        block = maps[start : start + step]
        positions = (block.reshape(-1, len(columns)) @ columns).reshape(*block.shape[:2], -1)
        contacts = np.einsum("tis,tis->ts", positions, positions) <= hbr * hbr
        for node, contact in enumerate(contacts, start):
            touched |= contact
            kpc[node], wpc[node] = contact @ weights, touched @ weights
    return _probabilities(kpc, wpc)
