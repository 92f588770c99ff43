"""What advice says of neighbours that it cannot vouch for, and the search's C functions."""

import ctypes
import json
import math

import numpy as np
import pytest
from threat_cases import BURNER, ORBIT, afresh, flown, pair, with_burn

import colamon
from colamon._abi.avoid import ADVICE, AVOID_SETTINGS, NEIGHBOUR, VERDICT, Outcome, Standing
from colamon._abi.codes import Status
from colamon._abi.records import NAV
from colamon._library.advice import avoid_record
from colamon._library.estimate import NavRecord
from colamon._library.native import core
from colamon._library.settings import Settings

COV = np.diag([0.1, 0.1, 0.1, 2e-4, 2e-4, 2e-4]) ** 2
THREAT = pair("threat", flown([0, 0, 0, 0.002, 0.008, 0.001], -0.7 * ORBIT), COV, 4.0)
CALM = pair("other", [0, 600, 0, 0, 0, 0], COV, 4.0)


def avoid(*estimates):
    return colamon.Assessor().avoid(estimates, burner=BURNER)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"t": -1.1 * ORBIT}, "stale"),
        ({"state": [0, math.nan, 0, 0, 0, 0]}, "refused"),
        ({"cov": "large"}, "refused"),
        ({"horizon": 1e7}, "refused"),
        ({"state": [0, 100e3, 0, 0, 0, 0]}, "model_range"),
        ({"cov": np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3]) ** 2 * 200**2, "hbr": 0.01, "horizon": 600.0}, "diluted"),
        ({"hbr": None, "HBR": 700.0}, "distrusted"),
    ],
)
def test_a_neighbour_in_doubt_is_named_and_never_safe_but_the_threat_is_still_avoided(change, doubt):
    advice = avoid(THREAT, CALM | change)
    assert (advice.status, advice.unverified) == ("best_effort", {"other": doubt})
    np.testing.assert_allclose(advice.dv, avoid(THREAT).dv, rtol=0.05, atol=1e-4)
    assert afresh({}, [THREAT], advice)[0].wpc < 1e-8

    calm = avoid(CALM | {"chief": "third"}, CALM | change)
    assert (calm.status, calm.dv, calm.unverified) == ("best_effort", [0, 0, 0], {"other": doubt})


def test_a_refusal_is_explained_and_is_an_error_when_nothing_else_is_left():
    bad = CALM | {"hbr": -1.0}
    with pytest.warns(UserWarning, match="'other' is refused: hbr"):
        avoid(THREAT, bad)
    with pytest.raises(colamon.EstimateError, match="hbr"):
        avoid(bad)
    with pytest.warns(UserWarning, match="must be a map"):
        assert avoid(THREAT, None).unverified == {"estimates[1]": "refused"}


@pytest.mark.parametrize(
    ("estimates", "burner", "message"),
    [([], BURNER, "estimates: is empty"), ("nav", BURNER, "estimates: must"), ([CALM], "Us", "burner: 'Us'"),
     ([CALM], None, "burner: must"), ([CALM | {"chief": BURNER}], BURNER, "either the chief or the deputy")],
)  # fmt: skip
def test_a_bad_question_is_refused(estimates, burner, message):
    with pytest.raises(ValueError, match=message):
        colamon.Assessor().avoid(estimates, burner=burner)


def test_advice_is_repeatable_and_plain_data():
    advice = avoid(THREAT, CALM)
    assert advice == avoid(THREAT, CALM)
    assert json.loads(json.dumps(advice.payload(), allow_nan=False)) == {"v": 1, **advice._asdict()}


class Call:
    """The C functions, on memory that is misaligned, dirty and fenced."""

    FENCE = 64

    def __init__(self, **settings):
        chosen = Settings(max_segments=36, **settings)
        self.options, self.settings = chosen.record(), avoid_record(chosen)
        self.workspace = np.full(core().colamon_nav_workspace_bytes(self.options.ctypes.data), 0xFF, np.uint8)
        self.advice = np.zeros(1, ADVICE.dtype)

    def given(self, estimates, doubt=0):
        self.neighbours, self.verdicts = (
            np.zeros(len(estimates), NEIGHBOUR.dtype),
            np.zeros(len(estimates), VERDICT.dtype),
        )
        for index, estimate in enumerate(estimates):
            (nav := NavRecord()).fill(estimate)
            ctypes.memmove(self.neighbours[index:].ctypes.data, nav.address, NAV.dtype.itemsize)
        self.neighbours["doubt"][-1] = doubt
        addresses = [each.ctypes.data for each in (self.options, self.settings, self.neighbours)]
        return [*addresses, len(estimates), self.workspace.ctypes.data, self.workspace.size]

    def arguments(self, estimates, doubt=0):
        given = self.given(estimates, doubt)
        size = core().colamon_avoid_bytes(*given[:2], len(estimates))
        self.memory = np.full(size + 2 * self.FENCE + 1, 0xFF, np.uint8)
        own = [self.memory.ctypes.data + self.FENCE + 1, size]
        return [*given, *own, self.advice.ctypes.data, self.verdicts.ctypes.data]

    def avoid(self, *estimates, doubt=0):
        assert core().colamon_avoid(*self.arguments(estimates, doubt)) == Status.OK
        assert (self.memory[: self.FENCE + 1] == 0xFF).all() and (self.memory[-self.FENCE :] == 0xFF).all()
        return self.advice[0].copy()

    def recheck(self, *estimates):
        given = self.given(estimates)
        assert core().colamon_recheck_advice(*given, self.advice.ctypes.data, self.verdicts.ctypes.data) == Status.OK
        return self.advice[0].copy()


def test_c_gives_the_library_s_answer_within_its_own_memory():
    call = Call()
    advice = call.avoid(THREAT, CALM)
    assert (advice["outcome"], advice["holds"]) == (Outcome.FOUND, 1)
    assert advice["dv"].tolist() == avoid(THREAT, CALM).dv
    assert call.verdicts["standing"].tolist() == [Standing.SAFE] * 2
    assert advice["wpc"] == call.verdicts["wpc"][0] + call.verdicts["wpc_error"][0]


def test_the_default_settings_are_the_library_s():
    settings = np.ones(1, AVOID_SETTINGS.dtype)
    assert core().colamon_default_avoid_settings(settings.ctypes.data) == Status.OK
    assert settings == avoid_record(Settings())


@pytest.mark.parametrize("doubt", [Standing.STALE, Standing.REFUSED, Standing.DISTRUSTED])
def test_the_caller_s_doubt_is_kept(doubt):
    call = Call()
    advice = call.avoid(THREAT, CALM, doubt=doubt)
    assert (advice["outcome"], advice["holds"]) == (Outcome.BEST_EFFORT, 1)
    assert call.verdicts["standing"].tolist() == [Standing.SAFE, doubt]


@pytest.mark.parametrize(
    ("place", "value", "status"),
    [(place, None, Status.BAD_POINTER) for place in (0, 1, 2, 4, 6, 8, 9)]
    + [(3, 0, Status.BAD_SETTINGS), (5, 1000, Status.SMALL_WORKSPACE), (7, 1000, Status.SMALL_WORKSPACE)],
)
def test_a_bad_call_advises_nothing(place, value, status):
    call = Call()
    arguments = call.arguments([THREAT])
    arguments[place] = value
    assert core().colamon_avoid(*arguments) == status
    assert call.advice["outcome"] == Outcome.NONE


@pytest.mark.parametrize("name", [field.name for field in AVOID_SETTINGS.fields if field.kind == "double"])
@pytest.mark.parametrize("value", [-1.0, math.nan, math.inf])
def test_unusable_settings_are_refused(name, value):
    call = Call()
    call.settings[name] = value
    assert core().colamon_avoid(*call.arguments([THREAT])) == Status.BAD_SETTINGS


def test_a_recheck_keeps_advice_that_holds_and_drops_what_does_not():
    call = Call()
    first = call.avoid(THREAT)
    t, dv, sigma = first["t"], first["dv"], first["sigma"]
    assert call.recheck(THREAT).tobytes() == first.tobytes()

    better_known = THREAT | {"t": 30.0, "state": flown(THREAT["state"], 30), "cov": 0.25 * COV}
    kept = call.recheck(better_known)
    assert (kept["outcome"], kept["holds"], kept["t"], kept["dv"].tolist()) == (Outcome.FOUND, 1, t, dv.tolist())
    assert kept["wpc"] < 1e-3 * first["wpc"]

    for spoilt in (THREAT | {"cov": 2 * COV}, better_known | {"t": 61.0, "state": flown(THREAT["state"], 61)}):
        dropped = call.recheck(spoilt)
        assert (dropped["outcome"], dropped["holds"]) == (Outcome.BEST_EFFORT, 0)

    assert call.recheck(with_burn(THREAT, t, 0.95 * dv, sigma, lookahead=1.0))["holds"] == 0  # not the same again

    planned = call.recheck(with_burn(THREAT, t, dv, sigma, lookahead=1.0))
    assert (planned["outcome"], planned["dv"].tolist()) == (Outcome.NOT_NEEDED, [0, 0, 0])
    assert call.recheck(THREAT)["holds"] == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_wild_input_gets_an_honest_answer_within_the_limits():
    rng, answered = np.random.default_rng(5), 0

    def wide(low, high):
        return 10 ** rng.uniform(low, high)

    for _ in range(150):
        settings = {"avoid_target": wide(-30, 0), "avoid_lookahead": wide(0, 0.5), "max_burn": wide(-9, 3)}
        settings |= {"burn_lead": wide(-9, 5), "burn_window": wide(-9, 8), "burn_error": wide(-6, 0)}
        settings |= {"keep_out": wide(-3, 4)} if rng.uniform() < 0.3 else {}
        scale, horizon = wide(-4, 4), wide(-3, 4)
        state = flown(scale * rng.normal(size=6) * [1, 1, 1, *[wide(-4, 1)] * 3], -horizon * rng.uniform())
        cov = np.diag((scale * wide(-8, 2)) ** 2 * np.diag(COV) * (rng.uniform(size=6) < 0.8))
        estimates = [pair("threat", state, cov, scale * wide(-2, 1), horizon=horizon, t=wide(0, 9))]
        try:
            advice = colamon.Assessor(**settings).avoid(estimates, burner=BURNER, latest=True)
        except colamon.EstimateError:
            continue
        answered += 1
        earliest = estimates[0]["t"] + settings["burn_lead"]
        assert math.hypot(*advice.dv) <= settings["max_burn"]
        assert earliest <= advice.t <= earliest + settings["burn_window"]
        if advice.status != "best_effort":
            (risk,) = afresh(settings, estimates, advice)
            assert risk.wpc <= settings["avoid_target"] and risk.miss_distance >= settings.get("keep_out", 0)
    assert answered > 100
