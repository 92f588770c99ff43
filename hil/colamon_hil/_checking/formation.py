"""Four spacecraft under the whole monitor: one drifts toward another, is advised a burn, and makes it."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from colamon._abi.avoid import Outcome
from colamon._abi.codes import Event, Level, wire_name
from colamon._abi.monitor_records import BURNER, MESSAGE, SOURCE, Kind, Pending
from colamon_hil._checking import flight
from colamon_hil._checking.cores import Core, CoreFailedError

MEAN_MOTION = 0.0011  # rad/s
STEP, STEPS = 40.0, 10  # s between estimates: one comes between the advice and its burn
THREATENED = (0, 1)
STORY = ["raised", "found", "not_needed", "cleared"]  # what must become of that pair
ESTIMATE = {
    "mean_motion": MEAN_MOTION,
    "hbr": 4.0,
    "horizon": 2 * math.tau / MEAN_MOTION,
    "sigma": [0.02] * 3 + [2e-5] * 3,
    "process_noise": 1e-6,
}


class Decision(NamedTuple):
    t: float
    pair: tuple[int, int]
    word: str  # a risk's level, a trigger's event, or advice's outcome


def decisions(core: Core) -> list[Decision]:
    block, burners = flight.memory().monitor, np.zeros(1, BURNER.dtype)
    burners["spacecraft"] = THREATENED[1]
    if status := core.call("colamon_monitor_init", *flight.sized(block), flight.monitor_config(), burners):
        raise CoreFailedError(f"the monitor did not start: status {status}")
    states, burn, made = _start(), None, []
    for t in (STEP * step for step in range(STEPS)):
        for message in _serve(core, t, states, burn):
            made.append(_decision(t, message))
            if made[-1].word == "found" and burn is None:
                burn = message["advice"]
        states = states @ _transition(STEP).T
        if burn is not None and t < burn["t"] <= t + STEP:
            states[THREATENED[1]] += _transition(t + STEP - burn["t"])[:, 3:] @ burn["dv"]
    return made


def story(made: list[Decision]) -> list[str]:
    """What happened to the threatened pair, without its levels and without repeats."""
    levels = {wire_name(level) for level in Level}
    words = (word for _, pair, word in made if pair == THREATENED and word not in {*levels, "none"})
    return [word for word, _ in itertools.groupby(words)]


def _start() -> np.ndarray:
    """The second closes on the first at 5 mm/s. The others circle them, safely."""
    n = MEAN_MOTION
    circling = [[size, 0.0, size, 0.0, -2 * n * size, 0.0] for size in (200.0, -300.0)]
    return np.array([[0.0] * 6, [3.0, 55.0, 0.0, 0.0, -1.5 * n * 3.0, 0.0], *circling])


def _transition(span: float) -> np.ndarray:
    """Of the Clohessy-Wiltshire equations, as a power series: a step is short."""
    n, rates = MEAN_MOTION, np.eye(6, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    return np.sum([np.linalg.matrix_power(rates * span, k) / math.factorial(k) for k in range(10)], axis=0)


def _serve(core: Core, t: float, states: np.ndarray, burn: Any) -> list[Any]:
    """Offer each pair's estimate, and collect what the monitor has to say."""
    block, message, said = flight.memory().monitor, np.zeros(1, MESSAGE.dtype), []
    for chief, deputy in itertools.combinations(range(len(states)), 2):
        estimate = {**ESTIMATE, "t": t, "state": states[deputy] - states[chief]}
        if burn is not None and burn["t"] > t and THREATENED[1] in (chief, deputy):
            dv = burn["dv"] if deputy == THREATENED[1] else -burn["dv"]
            estimate["burns"] = [{"t": float(burn["t"]), "dv": dv, "sigma": float(burn["sigma"])}]
        source = np.zeros(1, SOURCE.dtype)
        source["chief"], source["deputy"], source["arrived"] = chief, deputy, t
        if reason := core.call("colamon_monitor_offer", block, source, flight.nav_record(estimate), message):
            raise CoreFailedError(f"the monitor refused an estimate: reason {reason}")
    pending = core.call("colamon_monitor_advance", block, t)
    while pending != Pending.NONE:
        if core.call("colamon_monitor_next", block, t, message) in (Kind.RISK, Kind.COLA, Kind.ADVICE):
            said.append(message.copy()[0])
        pending = message["pending"][0]
    return said


def _decision(t: float, message: Any) -> Decision:
    about = message["source" if message["kind"] == Kind.RISK else "alert"]
    code = {
        Kind.RISK: lambda: Level(message["risk"]["level"]),
        Kind.COLA: lambda: Event(message["event"]),
        Kind.ADVICE: lambda: Outcome(message["advice"]["outcome"]),
    }[Kind(message["kind"])]()
    return Decision(t, (int(about["chief"]), int(about["deputy"])), wire_name(code))
