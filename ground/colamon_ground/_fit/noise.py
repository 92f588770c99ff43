"""The simplest noise that explains a log's forecast errors, made to hold at the horizon.

The error of a forecast against a later estimate has the variance

    a (carried + later) + b (carried - later) + burns + noise,

where `carried` is the earlier covariance carried forward and `later` is the later one. Independent estimates have
a = 1 and b = 0, and a consistent Kalman filter's have a = 0 and b = 1. Both are fitted with the noise, so that neither
the correlation of the estimates nor a wrong size of their covariance is taken for it.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from colamon_ground._fit.evidence import Evidence
from colamon_ground._fit.forecaster import Array, Mask
from colamon_ground._fit.statistics import best_mixture, surprise

ENOUGH = 3.0  # independent forecasts of one lead, for it to be judged

_MISFIT = 12.0  # chi-square of one lead and component. A right model reaches it in about one log of a hundred.
_PRICE = 12.0  # of a parameter, in cost. It is high because the leads and the components repeat each other's evidence.
_UNSEEN = 1e-4  # of the stated variances: smaller errors are all alike, as when a log holds the truth itself
_NEGLIGIBLE = 0.01  # of the variance at the horizon
_SLUGGISH = 1.5  # a b that no consistent filter has
_CLOSE_ENOUGH = 1.15  # sigmas rms, at which noise that explains every lead is left as it is
# Time constants are the horizon times a power of this step, up to one so long that it stands for a steady push.
_TAU_STEP = 2.0**0.25
_TAU_POWERS = range(-28, 21)
_WHITE_RUNGS = 3  # that white noise must explain, to be preferred to a Gauss-Markov noise that explains more
# How the three axes share parameters: no noise, one number for all, along-track alone, or one for each.
_NONE, _EACH = np.zeros((0, 3)), np.eye(3)
_SHARINGS = (_NONE, np.ones((1, 3)), _EACH[1:2], _EACH)
_PLANES = (np.array([True, True, False]), np.array([False, False, True]))  # which barely disturb each other


class Noise(NamedTuple):
    white: Array  # process_noise^2 on each axis
    markov: Array  # accel_sigma^2
    tau: float | None

    def variances(self, evidence: Evidence) -> Array:
        """Of the forecasts under this noise."""
        return evidence.without_noise(self.tau) + self.added(evidence)

    def added(self, evidence: Evidence) -> Array:
        white = np.tensordot(self.white, evidence.response(None), 1)
        return white if self.tau is None else white + np.tensordot(self.markov, evidence.response(self.tau), 1)


class _Model(NamedTuple):
    cost: float  # with the price of its parameters
    noise: Noise
    variances: Array  # of the errors
    sluggish: bool  # the estimates come from a filter that follows the truth more slowly than it thinks


class _Fitter:
    """Fits the leads from one rung up."""

    def __init__(self, evidence: Evidence, horizon: float, first: int) -> None:
        self._evidence, self._horizon, self.first = evidence, horizon, first
        self._rows = slice(evidence.rungs[first].start, None)
        self._floor = _UNSEEN * (evidence.without_noise(None) + evidence.later)
        self._squares = evidence.errors**2 + self._floor

    def fit(self, white: Array, markov: Array, tau: float | None) -> _Model:
        evidence, rows = self._evidence, self._rows
        tau = tau if len(markov) else None
        carried, known = evidence.without_noise(tau) - evidence.of_burns, self._floor + evidence.of_burns
        parts = np.array(
            [
                carried + evidence.later,
                carried - evidence.later,
                *np.tensordot(white, evidence.response(None), 1),
                *np.tensordot(markov, evidence.response(tau), 1),
            ]
        )
        amounts, cost = best_mixture(
            self._squares[rows].ravel(),
            np.repeat(evidence.weights[rows], 6),
            known[rows].ravel(),
            parts[:, rows].reshape(len(parts), -1),
        )
        (_, b), of_white, of_markov = np.split(amounts, [2, 2 + len(white)])
        cost += _PRICE * (len(white) + len(markov) + (tau is not None))
        noise = Noise(of_white @ white, of_markov @ markov, tau)
        return _Model(cost, noise, known + np.tensordot(amounts, parts, 1), b > _SLUGGISH)

    def with_best_tau(self, white: Array, markov: Array) -> _Model:
        models: dict[int, _Model] = {}
        powers = list(_TAU_POWERS[::8])
        for stride in (4, 2, 1, 0):
            for power in powers:
                models[power] = self.fit(white, markov, self._horizon * _TAU_STEP**power)
            best = min(models, key=lambda power: models[power].cost)
            powers = [power for power in (best - stride, best + stride) if power in _TAU_POWERS]
        return models[best]

    def simplest(self, tau: float | None) -> _Model:
        """Of white noise alone, or also of Gauss-Markov noise if there is a `tau` to start from."""
        sharings = itertools.product(_SHARINGS, _SHARINGS if tau else [_NONE])
        trials = [(self.fit(*sharing, tau), sharing) for sharing in sharings]
        model, (white, markov) = min(trials, key=lambda trial: trial[0].cost)
        return self.with_best_tau(white, markov) if len(markov) else model

    def explains(self, model: _Model) -> bool:
        evidence = self._evidence
        ratios = evidence.means(self._squares / np.maximum(model.variances, self._floor))
        return bool(surprise(ratios, evidence.counts[:, None])[self.first :].max() < _MISFIT)


def judged_rung(evidence: Evidence) -> int:
    """The longest lead that has enough forecasts, or else the shortest."""
    return int(np.flatnonzero(evidence.counts >= ENOUGH).max(initial=0))


def fit_noise(evidence: Evidence, horizon: float) -> tuple[Noise, int]:
    """The noise, and the first rung from which it was fitted."""
    top = judged_rung(evidence)
    fitters = [_Fitter(evidence, horizon, first) for first in range(top + 1)]
    fitter, model = _choose(fitters)
    trust = 1.0 - fitter.first / max(top, 1) if fitter.explains(model) else 0.0
    noise = model.noise
    for plane in _PLANES:
        noise = _matched(evidence, top, noise, plane, model.variances, trust)
    return noise if noise.markov.any() else noise._replace(tau=None), fitter.first


def _choose(fitters: list[_Fitter]) -> tuple[_Fitter, _Model]:
    """Short leads are many, and so fix the noise best, but only if they obey the same law as the long ones.

    They are left out one by one until they do. When some must go, or the filter is sluggish, the estimates may lag.
    A lag makes white noise look like Gauss-Markov noise, so white noise alone is then tried first.
    """
    for fitter in fitters:
        fullest = fitter.with_best_tau(_EACH, _EACH)
        if fitter.explains(fullest):
            break
    for narrower in fitters[fitter.first : 1 - _WHITE_RUNGS] if fitter.first or fullest.sluggish else ():
        if narrower.explains(white := narrower.simplest(None)):
            return narrower, white
    return fitter, fitter.simplest(fullest.noise.tau)


def _matched(evidence: Evidence, top: int, noise: Noise, plane: Mask, modelled: Array, trust: float) -> Noise:
    """Scale one plane's noise until its worst axis is one sigma off at the judged lead, under the log's own cov.

    The errors there are few, so their `modelled` variances stand in for them, by the share of the leads that the model
    explains: its `trust`.
    """
    rows = evidence.rungs[top]
    others = Noise(noise.white * ~plane, noise.markov * ~plane, noise.tau)
    own = Noise(noise.white * plane, noise.markov * plane, noise.tau)
    base = (others.variances(evidence) + evidence.scatter)[rows, :3]

    def worst(added: Array | float) -> float:
        seen = np.average(evidence.errors[rows, :3] ** 2 / (base + added), axis=0, weights=evidence.weights[rows])
        # The model describes the usual forecast, and says little of the few from a filter that is still converging.
        expected = np.median(modelled[rows, :3] / (base + added), axis=0)
        return math.sqrt((expected**trust * seen ** (1.0 - trust))[plane].max())

    added = own.added(evidence)[rows, :3]
    matters = (added / base).mean(axis=0)[plane].max() > _NEGLIGIBLE
    if trust == 1.0 and worst(added) < _CLOSE_ENOUGH:
        return noise if matters else others
    if worst(0.0) <= 1.0:
        return others
    if not matters:
        own = Noise(plane.astype(float), np.zeros(3), noise.tau)
        added = own.added(evidence)[rows, :3]
    low, high = -100.0, 100.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if worst(math.exp(middle) * added) > 1.0 else (low, middle)
    return Noise(others.white + math.exp(high) * own.white, others.markov + math.exp(high) * own.markov, noise.tau)
