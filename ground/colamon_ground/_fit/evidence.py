"""A track's comparisons as arrays, with the variances that any trial noise would give them."""

from functools import cache

import numpy as np

from colamon_ground._fit.forecaster import Array, Forecaster
from colamon_ground._fit.statistics import LEAST_VARIANCES
from colamon_ground._fit.track import Comparison


class Evidence:
    """Each array has a row for each comparison and, where it has columns, the six of a state."""

    def __init__(self, forecaster: Forecaster, rungs: list[list[Comparison]]) -> None:
        self._forecaster = forecaster
        self._all = every = [one for rung in rungs for one in rung]
        edges = np.cumsum([0, *map(len, rungs)])
        self.rungs = [slice(start, stop) for start, stop in zip(edges[:-1], edges[1:], strict=True)]  # noqa: RUF007
        self.starts, self.ends = np.array([(one.earlier.t, one.later.t) for one in every]).T
        self.errors = np.array([one.error for one in every])
        self.logged = np.array([one.variances for one in every])  # of the forecasts, as the log gives them
        self.later = np.array([one.later.variances for one in every]) + LEAST_VARIANCES
        # A forecast counts for the share of it that does not overlap the one before.
        leads = self.ends - self.starts
        self.weights = np.minimum(np.abs(np.diff(self.starts, prepend=-np.inf)) / leads, 1.0)
        self.weights[edges[:-1]] = 1.0
        self.counts = np.add.reduceat(self.weights, edges[:-1])  # of independent forecasts, by rung
        self.leads = np.array([np.median(leads[rung]) for rung in self.rungs])
        # The part of `later` that surely adds to an error: no more than shows over the shortest lead.
        self.scatter = (
            self.later * np.minimum(self.means(self.errors**2 / (2.0 * self.later))[0], 1.0) + LEAST_VARIANCES
        )
        self._own_accel = any(forecaster.depends_on_tau(one.earlier) for one in every)
        kinds: dict[tuple[float, ...], tuple[int, Comparison]] = {}
        likenesses = (forecaster.likeness(one.earlier, one.later.t) for one in every)
        self._kind = [kinds.setdefault(key, (len(kinds), one))[0] for key, one in zip(likenesses, every, strict=True)]
        self._examples = [one for _, one in kinds.values()]
        self.response, self._without_noise = cache(self._response), cache(self._carry_without_noise)
        self.of_burns = self._burn_variances()

    def without_noise(self, tau: float | None) -> Array:
        """The forecasts' variances from their own covariances and burns."""
        return self._without_noise(tau if self._own_accel else None)

    def means(self, values: Array) -> Array:
        """Over each rung."""
        sums = np.add.reduceat(self.weights[:, None] * values, [rung.start for rung in self.rungs])
        return np.asarray(sums / self.counts[:, None])

    def sigmas_off(self, variances: Array) -> Array:
        """The rms miss in position, by rung and axis, in sigmas of forecasts with these variances."""
        return np.sqrt(self.means(self.errors**2 / (variances + self.later))[:, :3])

    def _carry_without_noise(self, tau: float | None) -> Array:
        return np.array([self._forecaster.without_noise(one.earlier, one.burns, one.later.t, tau) for one in self._all])

    def _response(self, tau: float | None) -> Array:
        """By Hill axis, the variances from a unit of Gauss-Markov noise, or of white noise for None."""
        rows = [self._forecaster.response(one.earlier, one.burns, one.later.t, tau) for one in self._examples]
        return np.array(rows).transpose(1, 0, 2)[:, self._kind]

    def _burn_variances(self) -> Array:
        variances = np.zeros_like(self.errors)
        for row, one in enumerate(self._all):
            if one.burns:
                exact = [(*burn[:4], 0.0, 0.0, 0.0) for burn in one.burns]
                unburnt = self._forecaster.without_noise(one.earlier, exact, one.later.t, None)
                variances[row] = np.maximum(self.without_noise(None)[row] - unburnt, 0.0)
        return variances
