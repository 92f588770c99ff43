"""One pair's stream of estimates, reduced in bounded memory to comparisons of forecasts with later estimates."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from colamon_ground._fit.forecaster import Array, Burn, Fix, Forecaster
from colamon_ground._fit.jumps import Jump, Lookout, gather

RUNGS = 8  # of the ladder of leads: the horizon, half of it, a quarter, and so on
OVERLAP = 4  # forecasts of one lead that are under way at once
KEPT = 512  # comparisons of one lead, at most, spread evenly over the log
NEAR = math.sqrt(2.0)  # a lead within this factor of a rung's belongs to it


class Comparison(NamedTuple):
    earlier: Fix
    later: Fix
    burns: Sequence[Burn]  # between the two
    error: Array  # the later state less the forecast
    variances: Array  # of the forecast
    run: int  # counts the times that the clock has started again


class _Rung:
    def __init__(self, lead: float) -> None:
        self.lead, self.due = lead, -math.inf
        self.lookout = Lookout(lead, OVERLAP)
        self.kept: list[Comparison] = []
        self._offered, self._stride = 0, 1

    def add(self, comparison: Comparison) -> None:
        earlier, later, burns, error, variances, run = comparison
        self.due = later.t + self.lead / OVERLAP
        self.lookout.add(Jump(run, earlier.t, later.t, error, bool(burns)), variances + later.variances)
        if self._offered % self._stride == 0:
            self.kept.append(comparison)
            if len(self.kept) > KEPT:
                self.kept, self._stride = self.kept[::2], 2 * self._stride
        self._offered += 1


class Track:
    def __init__(self, forecaster: Forecaster, first: Fix) -> None:
        self.horizon, self.logged = forecaster.horizon(first), forecaster.noise(first)
        self.count = self.disordered = self.burn_count = 0
        self.duration = 0.0
        self.spoilt = 0.0  # the share of the longest forecasts that meet a jump; `finish` sets it
        self._forecaster = forecaster
        self._rungs = [_Rung(self.horizon / 2**halvings) for halvings in reversed(range(RUNGS))]
        self._recent: list[Fix] = []  # thinned, and reaching back a little over a horizon
        self._flown: list[Burn] = []  # within `_recent`
        self._planned: list[Burn] = []
        self._now, self._run = -math.inf, 0

    def add(self, fix: Fix, planned: list[Burn]) -> None:
        self.count += 1
        if fix.t < self._now - self.horizon:
            self._start_again()
        elif fix.t <= self._now:
            self.disordered += 1
            return
        if self._recent:
            self.duration += fix.t - self._now
            # The last word before a burn counts. Failing that, the first word after it does.
            flown = self._due(self._planned, fix.t) or self._due(planned, fix.t)
            self._flown += flown
            self.burn_count += len(flown)
        self._now, self._planned = fix.t, planned
        if not self._recent or fix.t - self._recent[-1].t >= self._rungs[0].lead / NEAR:
            self._compare(fix)

    def finish(self) -> tuple[list[list[Comparison]], list[Jump]]:
        """The comparisons that no jump spoils, for each lead that has any, shortest first; and the jumps."""
        jumps = gather([rung.lookout for rung in self._rungs])
        clean = []
        for kept in filter(None, (rung.kept for rung in self._rungs)):
            clean.append([one for one in kept if not any(j.spoils(one.run, one.earlier.t, one.later.t) for j in jumps)])
            self.spoilt = 1.0 - len(clean[-1]) / len(kept)
        return [rung for rung in clean if rung], jumps

    def _due(self, burns: list[Burn], t: float) -> list[Burn]:
        return [burn for burn in burns if self._now <= burn[0] < t]

    def _start_again(self) -> None:
        self._run += 1
        self._recent, self._flown = [], []
        for rung in self._rungs:
            rung.due = -math.inf

    def _compare(self, later: Fix) -> None:
        self.logged = self.logged or self._forecaster.noise(later)
        for rung in self._rungs:
            if later.t >= rung.due and (earlier := self._before(later.t, rung.lead)):
                burns = [burn for burn in self._flown if burn[0] >= earlier.t]
                try:
                    mean, variances = self._forecaster.forecast(earlier, burns, later.t)
                except ValueError:  # too many burns, or a wild estimate, which shows as a jump from the one before
                    continue
                rung.add(Comparison(earlier, later, burns, later.state - mean, variances, self._run))
        self._recent.append(later)
        while self._recent[0].t < later.t - NEAR * self.horizon:
            del self._recent[0]
        self._flown = [burn for burn in self._flown if burn[0] >= self._recent[0].t]

    def _before(self, t: float, lead: float) -> Fix | None:
        """The estimate that is nearest to `lead` before `t`, if one is near."""
        place = bisect_left(self._recent, t - lead, key=lambda fix: fix.t)
        near = [fix for fix in self._recent[max(place - 1, 0) : place + 1] if 1 / NEAR <= (t - fix.t) / lead < NEAR]
        return min(near, key=lambda fix: abs(t - fix.t - lead), default=None)
