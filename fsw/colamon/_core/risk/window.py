"""The risk of one path over its horizon: screen it, and sample it if the screen cannot clear it."""

import math
from typing import NamedTuple

from ..._abi.codes import Method
from ..dynamics.path import NOISE_MODES, gaussian_at, locate
from ..dynamics.problem import ACCEL
from ..instant.ball import ball_probability
from ..numerics.kernel import Array, Record, kernel
from .sampling.aimed_mss import Sampled, aimed_mss
from .sampling.contact import MOST_CELLS
from .sampling.paper_mss import paper_mss
from .sampling.schedule import share_out
from .sampling.tracks import outline
from .search.peak import kpc_at, peak
from .search.profile import profile
from .search.screen import Screen, bound_wpc, screen
from .workspace import Workspace

SCREEN_TOLERANCE = 1e-5
# Unforced, the range turns at most once in a quarter of a segment. Under thrust, a cell must also be too short for a
# path to stop and come back by more than this share of the radius.
LEAST_CELLS = 4
TURNAROUND = 0.2
# With a relative error above this, the batches are too wild for their spread to be believed.
UNRELIABLE = 0.25
WIDENING = 2.0  # of an error that missed the accuracy by less


class Window(NamedTuple):
    """Times count from the estimate."""

    screen: Screen
    bound: float
    screened: bool
    wpc: float
    error: float
    accurate: bool
    kpc_peak: float
    t_peak: float
    kpc_start: float
    samples: int


@kernel
def _cells(problem: Record, path: Array) -> int:
    square = longest = 0.0
    for index in range(path.size):
        longest = max(longest, path[index].span)
    for axis in range(3):
        most = 3.0 * math.sqrt(problem.markov[axis] + NOISE_MODES * problem.white[axis] / longest)
        for column in range(problem.columns):
            most += abs(problem.start[column, ACCEL + axis]) * (3.0 if column else 1.0)
        square += most * most
    needed = longest * math.sqrt(math.sqrt(square) / (8.0 * TURNAROUND * problem.hbr))
    return max(math.ceil(min(needed, MOST_CELLS)), LEAST_CELLS)


@kernel
def _reconcile(sampled: Sampled, kpc_peak: float, bound: float) -> tuple[float, float, bool]:
    """Hold an estimate between the peak KPC and the bound, which are exact, and widen its error if it is in doubt."""
    value, error, accurate = sampled.value, sampled.error, sampled.converged
    if not (error < UNRELIABLE * value and value + 3.0 * error >= 0.999 * kpc_peak):
        value = min(value, bound) if value > kpc_peak else kpc_peak
        return value, max(bound - value, value - kpc_peak), False
    return max(min(value, bound), kpc_peak), error if accurate else WIDENING * error, accurate


@kernel
def _truncation(path: Array, radius: float, t_peak: float) -> float:
    """The relative error from the noise that sampled paths leave out: what its greatest variance does to peak KPC."""
    index, s = locate(path, t_peak)
    mean, cov = gaussian_at(path[index], s)
    rough = path[index].rough
    wider = (cov[0] + rough[0], cov[1], cov[2] + rough[1], cov[3], cov[4], cov[5] + rough[2])
    kpc = ball_probability(mean, cov, radius)
    return abs(ball_probability(mean, wider, radius) / kpc - 1.0) if kpc > 0.0 else 0.0


@kernel
def assess_window(settings: Record, work: Workspace, path: Array, points: Array) -> Window:
    """Also tallies the samples in `points`, which may be empty."""
    radius = work.problem[0].hbr
    found = screen(path, radius, SCREEN_TOLERANCE, work.intervals, work.queue)
    bound = bound_wpc(work.problem[0], path, found, 0.0)
    if bound == 0.0:
        return Window(found, 0.0, True, 0.0, 0.0, True, 0.0, found.t, 0.0, 0)
    profile(path, radius, work.intervals, work.queue)
    kpc_peak, t_peak = peak(path, radius, work.intervals, found.t)
    if bound < settings.screen_floor:
        return Window(found, bound, True, bound, bound, True, kpc_peak, t_peak, 0.0, 0)

    outline(path, work.outlines)
    start = kpc_at(path, radius, 0.0)
    sampled = Sampled(0.0, bound, False, 0)
    if share_out(work.intervals, work.outlines[: path.size], settings.red):
        sampled = aimed_mss(settings, work, path, _cells(work.problem[0], path), start, points)
    # The flux counts a path at each of its entries, so the bound on WPC is none on it.
    wpc, error, accurate = _reconcile(sampled, kpc_peak, 1.0 if settings.method == Method.FLUX.value else bound)
    if path[0].noisy:
        error += wpc * _truncation(path, radius, t_peak)
    elif settings.method == Method.MSS_PAPER.value:
        # The published method cannot see what falls between its samples or its nodes, so the aimed one measures that.
        published = paper_mss(settings, work, path, found.sigmas, points)
        wpc, error = published, error + abs(published - wpc)
        accurate = accurate and error <= settings.accuracy * wpc
    return Window(found, bound, False, wpc, min(error, 1.0), accurate, kpc_peak, t_peak, start, sampled.samples)
