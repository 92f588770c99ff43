"""A stateful property test: one sender, a link that misbehaves at random, and what must hold after every message."""

import itertools
import random

import pytest
from service_cases import Bench, nav, only

CLEAR_COUNT = 5
# With a short horizon each assessment is quick. "red" crosses the limit too late to be urgent, given urgent_time = 0.
CASES = {
    "green": {"state": [0, 5000, 0, 0, 0, 0]},
    "uneasy": {"state": [0, 13.9, 0, 0, 0, 0]},  # 2e-4: yellow, and not calm
    "red": {"state": [0, 15, 0, 0, -1, 0]},
}
SETTINGS = {"urgent_time": 0, "accuracy": 0.3}
CLOCKS = [("wall", 0), ("wall", 1.8e9), *(("bus", offset) for offset in (0, 0.25, 18, -3, -18, 1e9, -1e9))]


class Flight:
    def __init__(self, clock, offset, seed):
        self.rng, self.offset = random.Random(f"{clock} {offset} {seed}"), offset
        self.period = self.rng.choice([1, 1, 4] if clock == "bus" else [0.5, 1])
        self.bench, self.steps = Bench(clock=clock, **SETTINGS), itertools.count()
        self.sent, self.in_transit, self.delivered = [], [], {}
        self.raised, self.clearings = False, 0

    def step(self, *cases, delays=(0,), stamp=None):
        """Make this step's estimates, and deliver all that is due."""
        step = next(self.steps)
        t = step * self.period
        for case in cases:
            self.sent.append((t + self.offset if stamp is None else stamp, case))
            self.in_transit += [(step + delay, self.sent[-1]) for delay in delays]
        due = [estimate for when, estimate in self.in_transit if when <= step]
        self.in_transit = [entry for entry in self.in_transit if entry[0] > step]
        for estimate in due if delays == (0,) else self.rng.sample(due, len(due)):
            self.deliver(*estimate)
        self.hear(self.bench.step(t, seconds=self.period))

    def deliver(self, t, case):
        self.delivered[t] = self.delivered.get(t, True) and case == "green"
        self.hear(self.bench.send(nav("green", t, horizon=20, **CASES[case])))

    def hear(self, messages):
        for state in only("cola", messages, "state"):
            self.raised = state == "raised"
            if state == "cleared":
                self.clearings += 1
                self.check_clearing()

    def check_clearing(self):
        """Had all that has arrived come once and in order, it would have ended in enough calm stamps."""
        calm = [calm for _, calm in sorted(self.delivered.items())]
        assert calm[-CLEAR_COUNT:] == [True] * CLEAR_COUNT, sorted(self.delivered.items())[-12:]

    def misbehave(self):
        rng = self.rng
        cases = rng.choice([["green"]] * 4 + [["red"], ["red"], ["uneasy"], ["green", "red"], ["red", "green"]])
        match rng.randrange(5):
            case 0:
                for _ in range(rng.randint(1, 7)):
                    self.step(*cases)
            case 1 | 2:
                for _ in range(rng.randint(1, 7)):
                    self.step(*cases, delays=[rng.choice([0, 0, 1, 2, 9, 40]) for _ in range(rng.randint(1, 3))])
            case 3:  # the sender is cut off while part of its past comes again, at once or at its own pace
                paced, start = rng.random() < 0.5, rng.randrange(len(self.sent) + 1)
                for estimate in self.sent[start : start + rng.choice([5, 12, 45])]:
                    self.deliver(*estimate)
                    if paced:
                        self.step()
            case 4:
                for _ in range(rng.randint(1, 8)):
                    self.step()

    def settle(self):
        while self.in_transit:
            self.step()


@pytest.mark.parametrize(("clock", "offset"), CLOCKS)
@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 100), marks=pytest.mark.slow)], ids=["few", "many"])
def test_no_link_clears_a_trigger_early_or_keeps_one_from_being_raised_or_cleared(clock, offset, seeds):
    for seed in seeds:
        flight = Flight(clock, offset, seed)
        for _ in range(2):
            for _ in range(12):
                flight.misbehave()
            flight.settle()
            for _ in range(2):
                flight.step("red")
            assert flight.raised, seed
            for _ in range(6):
                flight.misbehave()
            flight.settle()
            for _ in range(CLEAR_COUNT + 1):
                flight.step("green")
            assert not flight.raised, seed
        assert flight.clearings >= 2


@pytest.mark.parametrize(("clock", "offset"), CLOCKS)
def test_runs_raise_and_clear_through_a_link_that_never_stops_misbehaving(clock, offset):
    flight = Flight(clock, offset, 0)
    for case, raised in [("red", True), ("green", False)] * 2:
        for _ in range(25):
            flight.step(case, delays=[flight.rng.choice([0, 1, 2]) for _ in range(2)])
        assert flight.raised == raised


@pytest.mark.parametrize(("clock", "offset"), [("wall", 0), ("bus", 0), ("bus", 18), ("bus", -18)])
@pytest.mark.parametrize("case", ["green", "red"])
@pytest.mark.parametrize(("jump", "lasting"), [(1e12, False), (40, False), (-1e12, False), (-50, True), (1e7, True)])
def test_after_a_wrong_stamp_or_a_reset_clock_reds_raise_and_calm_clears_in_the_end(clock, offset, case, jump, lasting):
    if clock == "bus" and lasting and (offset < -5 or offset + jump < -5):
        jump = abs(jump) + 100 - min(offset, 0)  # stamps that have fallen behind the ticks are stale, not fresh
    flight = Flight(clock, offset, 0)
    flight.check_clearing = lambda: None  # the stamps no longer say which estimate is later
    for _ in range(3):
        flight.step("green")
    flight.step(case, stamp=3 * flight.period + offset + jump)
    flight.offset += jump * lasting
    for _ in range(35):
        flight.step("red")
    assert flight.raised
    for _ in range(120):
        if flight.raised:
            flight.step("green")
    assert not flight.raised
