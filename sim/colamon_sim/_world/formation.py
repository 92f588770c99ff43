"""The formation in flight, without the monitor: truth, its filters, and the planned burns."""

import bisect
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from colamon_sim._formats.scenario import PlannedBurn, Scenario, within
from colamon_sim._world.navigation import PairFilter
from colamon_sim._world.orbit import Array, State, hill_axes
from colamon_sim._world.truth import Pair, Truth, execution_covariance, nominal_states

Event = dict[str, Any]  # always has `t` and `kind`

# A burn stays in this many estimates after it is made, so that the monitor hears of it even over a poor link.
_REPORTED_FOR = 10
_MOST_BURNS = 8  # that a `nav` message may list


class Stream(IntEnum):
    """Each source of chance has its own stream, so a seed meets the same luck with and without avoidance."""

    TRUTH = 0
    FIXES = 1
    PLANNED_BURNS = 2
    AVOIDANCE_BURNS = 3
    NAV_LINK = 4
    ACK_LINK = 5
    COLA_LINK = 6
    ADVICE_LINK = 7

    def of(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([int(self), seed])


def relative_sign(index: int, pair: Pair) -> int:
    """How a burn by spacecraft `index` shows in the pair's relative velocity: 1, -1 or not at all."""
    return (index == pair[1]) - (index == pair[0])


class _Pending(NamedTuple):
    burn: PlannedBurn
    craft: int
    outcome: dict[str, Any] | None = None  # of an avoidance burn: what its event says of the risk after it


class Formation:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.truth = Truth(scenario, Stream.TRUTH.of(seed))
        self.events: list[Event] = []
        self._fixes = Stream.FIXES.of(seed)
        self._planned_errors = Stream.PLANNED_BURNS.of(seed)
        self._avoidance_errors = Stream.AVOIDANCE_BURNS.of(seed)
        nominal = nominal_states(scenario)
        self.filters = {
            pair: PairFilter(scenario, pair, self.truth.field, self._chief(pair), nominal[pair[1]] - nominal[pair[0]])
            for pair in scenario.pairs
        }
        crafts = list(enumerate(scenario.spacecraft))
        burns = [_Pending(burn, index) for index, craft in crafts for burn in craft.burns]
        self._plan = sorted(burns, key=lambda pending: pending.burn.t)
        self._made: list[_Pending] = []
        edges = {t for _, craft in crafts for fault in craft.stuck for t in fault.during}
        self._breaks = sorted(edges | {pending.burn.t for pending in burns})

    def advance(self, until: float) -> None:
        """Fly to `until`, stopping wherever a force changes, and take a fix there.

        A burn at `until` waits for the next call, since to an estimate one at its own time is still to come.
        """
        while self._breaks and self._breaks[0] < until:
            self._coast(self._breaks.pop(0))
            self._note_stuck_thrusters()
            self._fire_what_is_due()
        self._coast(until)
        self._take_fixes()

    def stop_navigating(self) -> None:
        """Drop the filters, which cost more than the truth, when no estimate will be asked for again."""
        self.filters = {}

    def avoid(self, index: int, burn: PlannedBurn, **outcome: Any) -> None:
        """Add an avoidance burn to the plan, or make it now if its time has come."""
        bisect.insort(self._plan, _Pending(burn, index, outcome), key=lambda pending: pending.burn.t)
        if burn.t > self.truth.t and burn.t not in self._breaks:
            bisect.insort(self._breaks, burn.t)
        self._fire_what_is_due()

    def estimate(self, pair: Pair) -> dict[str, Any]:
        """The pair's `nav` message as of now, but for its names and sequence number."""
        estimate = self.filters[pair].estimate(self._chief(pair), self.truth.t) | {"hbr": self.scenario.hbr(pair)}
        now, planned = self.truth.t, [pending for pending in self._plan if pending.craft in pair]
        since = now - _REPORTED_FOR * self.scenario.estimate_interval
        made = [past for past in reversed(self._made) if past.craft in pair and since <= past.burn.t < now]
        listed = made[: max(0, _MOST_BURNS - len(planned))] + planned
        burns = [self._announce(burn, relative_sign(index, pair)) for burn, index, _ in listed]
        return estimate | {"burns": burns} if burns else estimate

    def _announce(self, burn: PlannedBurn, sign: int) -> dict[str, Any]:
        dv = sign * np.array(burn.dv)
        sigma = np.sqrt(np.abs(execution_covariance(dv, self.scenario.thrusters).diagonal()))
        return {"t": burn.t, "dv": dv.tolist(), "sigma": sigma.tolist()}

    def _chief(self, pair: Pair) -> State:
        return self.truth.states[pair[0]]

    def _coast(self, until: float) -> None:
        if until > self.truth.t:
            for pair, navigation in self.filters.items():
                navigation.predict(self._chief(pair), self.truth.t, until - self.truth.t)
            self.truth.advance(until)

    def _take_fixes(self) -> None:
        settings, t = self.scenario.navigation, self.truth.t
        if not self.filters:
            return
        draws = self._fixes.standard_normal((len(self.filters), 3))
        if not within(t, settings.outages):
            for (pair, navigation), draw in zip(self.filters.items(), draws, strict=True):
                chief = self._chief(pair)
                position, error = np.array([self.truth.difference(pair)[:3], draw]) @ np.transpose(hill_axes(chief))
                navigation.update(chief, t, position + settings.noise_axes * error)

    def _fire_what_is_due(self) -> None:
        while self._plan and self._plan[0].burn.t <= self.truth.t:
            self._made.append(self._plan.pop(0))
            burn, index, outcome = self._made[-1]
            dv, errors = np.array(burn.dv), self._planned_errors if outcome is None else self._avoidance_errors
            self.truth.burn(index, burn.delivered * dv, errors)
            self._tell_filters(index, dv)
            if outcome is None:
                self.note("planned_burn", index, dv=list(burn.dv), delivered=burn.delivered)
            else:
                self.note("burn", index, dv=list(burn.dv), size=float(np.linalg.norm(dv)), **outcome)

    def _tell_filters(self, index: int, dv_hill: Array) -> None:
        cov = execution_covariance(dv_hill, self.scenario.thrusters)
        for pair, navigation in self.filters.items():
            if index in pair:
                navigation.burn(self._chief(pair), relative_sign(index, pair) * dv_hill, cov)

    def _note_stuck_thrusters(self) -> None:
        for index, craft in enumerate(self.scenario.spacecraft):
            for fault in craft.stuck:
                if fault.during[0] == self.truth.t:
                    self.note("stuck_thruster", index, until=fault.during[1])

    def note(self, kind: str, index: int, **details: Any) -> None:
        self.events.append({"t": self.truth.t, "kind": kind, "spacecraft": self.scenario.names[index], **details})
