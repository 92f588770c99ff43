"""Mistakes that would otherwise end in a silent green."""

import json
import re

import numpy as np
import pytest
from assess_runner import run, run_on
from cdm_writer import crossing, fields, kvn, xml

RIGHT = {
    "t": 0,
    "state": [0, 100, 0, 0, 0.003, 0],
    "sigma": [1, 2, 1, 1e-3, 1e-3, 1e-3],
    "mean_motion": 0.0011,
    "hbr": 5,
    "horizon": 7200,
}
SLIPS = {
    "km": {"sigma": [1e-3, 2e-3, 1e-3, 1e-6, 1e-6, 1e-6]},
    "km\\^2": {"sigma": None, "cov": np.diag([1e-4, 1e-4, 1e-4, 1e-10, 1e-10, 1e-10]).tolist()},
    "hours": {"horizon": 2},
    "minutes": {"horizon": 120},
    "Hz\\? Then it is 0.0011 rad/s": {"mean_motion": 0.0011 / (2 * np.pi)},
    "geostationary; was it given in Hz": {"mean_motion": 1 / 86164},
    "inside the Earth": {"mean_motion": 0.005},
    "radius of 0.005 m": {"hbr": 0.005},
}
SOUND = [
    {},
    {"sigma": [0.01] * 3 + [2.5e-5] * 3},
    {"mean_motion": 7.2921e-5},
    {"horizon": 16, "state": [0, 0, 800, 0, 0, -100]},
    {"mean_motion": None, "chief_state": [2.656e7, 0, 0, 0, 2222, 3173]},
]


@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_of_units_is_warned_of_in_every_output(tmp_path, words):
    text = json.dumps({**RIGHT, **SLIPS[words]})
    assert re.search(f"warning .*{words}", " ".join(run_on(tmp_path, text).out.split()))
    outcome = run_on(tmp_path, f"{text}\n{text}", "--json", "--report", tmp_path / "r.html")
    (warning,) = outcome.lines[1]["warnings"]
    assert re.search(words, warning) and outcome.err.count(warning) == 1
    assert "implausib" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("changes", SOUND)
def test_a_sound_estimate_gets_no_warning(tmp_path, changes):
    assert "warnings" not in run_on(tmp_path, json.dumps({**RIGHT, **changes}), "--json").only


def test_the_text_shows_what_was_understood(tmp_path):
    speed = np.sqrt(3.986004418e14 * (2 / 6878137 - 1 / 7128137))
    forces = {"process_noise": [1e-6, 2e-6, 0], "accel": [0, 1e-8, 0], "accel_sigma": 2e-8, "accel_tau": 600}
    given = {**RIGHT, **forces, "mean_motion": None, "chief_state": [6878137, 0, 0, 0, speed, 0], "dynamics": "J2"}
    text = " ".join(run_on(tmp_path, json.dumps({**given, "burns": [{"t": 60, "dv": [0, 0.01, 0]}]})).out.split())
    assert "horizon 7200 s, hard-body radius 5 m orbit 500 to 1,000 km up, period 99.8 min" in text
    assert "sigmas 1, 2, 1 m and 0.001, 0.001, 0.001 m/s" in text
    assert "process noise 1e-06, 2e-06, 0 m/s/sqrt(s); acceleration 0, 1e-08, 0 m/s^2" in text
    assert (
        "acceleration sigma 2e-08 m/s^2, correlated over 600 s burn 0, 0.01, 0 m/s at t = 60 s, with no error" in text
    )
    assert "j2 dynamics" in text


BARE, COMMENT = kvn(hbr=None), "COMMENT HBR = 10 [m]\n"
ONE_OBJECTS = {
    "above each": kvn().replace("OBJECT = OBJECT2", COMMENT + "OBJECT = OBJECT2"),
    "above the second": BARE.replace("OBJECT = OBJECT2", COMMENT + "OBJECT = OBJECT2"),
    "inside the first": BARE.replace("MASS", COMMENT + "MASS", 1),
    "inside the second": BARE + COMMENT,
    "beside the other's keyword": kvn() + "HBR = 3 [m]\n",
    "less than both keywords": kvn().replace("MASS = 100 [kg]", "HBR = 10 [m]"),
    "in the first segment": xml(hbr=None).replace("<segment>", "<segment><COMMENT>HBR = 10</COMMENT>", 1),
}


@pytest.mark.parametrize("place", ONE_OBJECTS)
def test_a_radius_that_may_be_one_objects_is_not_taken_for_both(tmp_path, place):
    assert "give the combined radius with --hbr" in run_on(tmp_path, ONE_OBJECTS[place]).refusal
    assert run_on(tmp_path, ONE_OBJECTS[place], "--hbr", 20, "--json").only["hbr"] == 20


def test_the_text_says_which_comment_gave_the_radius(tmp_path):
    assert "comment on line 7, taken as the two objects' radii added" in run_on(tmp_path, kvn()).out


FAR = kvn(*crossing(miss=900))


@pytest.mark.parametrize(
    "text",
    [
        FAR.replace("MASS = 100 [kg]", "COVARIANCE_METHOD = Default", 1),
        kvn(*crossing(sigmas=(1e5, 1e5, 1e5, 0, 0, 0))),
        kvn(*crossing(sigmas=(6.4e7, 7e7, 6.4e7, 0, 0, 0))),
        kvn(*crossing(miss=900, sigmas=(1,) * 6)),
    ],
    ids=["default", "round", "huge", "ones"],
)
def test_a_placeholder_covariance_is_never_green(tmp_path, text):
    result = run_on(tmp_path, text, "--json").only
    assert (result["pc2d"] < 1e-7, result["level"]) == (True, "unknown")
    assert "placeholder" in result["warnings"][0]


def test_a_diluted_result_says_so(tmp_path):
    wide = kvn(*crossing(sigmas=(2e4, 1e5, 3e4, 1, 1, 1)))
    result = run_on(tmp_path, wide, "--json").only
    assert result["flags"] == ["diluted"] and "diluted" in result["warnings"][-1]
    assert "diluted" in run_on(tmp_path, wide).out
    sharp = run_on(tmp_path, FAR, "--json")
    assert sharp.only["level"] == "green" and "diluted" not in sharp.out


def test_the_curved_pc_is_a_field(tmp_path):
    straight = run_on(tmp_path, kvn(), "--json").only
    assert straight["pc2d_curved"] == pytest.approx(straight["pc2d"], rel=1e-3)
    first, (state, cov) = crossing(miss=-100, sigmas=(5, 4e4, 5, 1e-3, 1e-3, 1e-3))
    bent = run_on(tmp_path, kvn(first, (state + np.array([0, 0, 4e4, 0, 0, 0]), cov)), "--json").only
    assert f"Pc is about {bent['pc2d_curved']:.1e}" in " ".join(bent["warnings"])


def test_space_tracks_layout_gives_the_result_of_kvn(tmp_path):
    layout, prefix = {"CONSTELLATION": "x", "CDM_ID": "1", "CCSDS_CDM_VERS": "1.0", "COLLISION_PROBABILITY": None}, ""
    for key, value, unit in fields(*crossing(), hbr=None):
        prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
        layout |= {prefix + key: value, **({f"{prefix}{key}_UNIT": unit} if unit else {})}
    summary = {"TCA": layout["TCA"], "SAT_1_ID": "5"}
    outcome = run_on(tmp_path, json.dumps([layout, {**layout, "SAT2_X_UNIT": "m"}, summary]), "--json", "--hbr", 10)
    assert outcome.lines == [run_on(tmp_path, kvn(), "--json").only]
    assert re.fullmatch(".*X of OBJECT2: the unit is 'm'.*\n.*only a summary.*\n", outcome.err)


def test_the_reported_faults(shared):
    def result(name, *options):
        return run(shared / "faults" / name, "--json", *options).lines[0]

    for name in ("cov_in_km2.json", "horizon_in_hours.json", "mean_motion_in_hz.json"):
        assert len(result(name)["warnings"]) == 1
    assert result("sigma_key.json")["level"] == "red"
    assert result("spacetrack_layout.json", "--hbr", 10)["pc2d"] == pytest.approx(2.7601e-4, rel=1e-4)
    assert "--hbr" in run(shared / "faults/per_object_hbr.cdm").refusal
    assert result("per_object_hbr.cdm", "--hbr", 20)["pc2d"] == pytest.approx(9.4375e-4, rel=1e-4)
    assert (result("diluted_green.cdm")["level"], result("diluted_green.cdm")["flags"]) == ("unknown", ["diluted"])
