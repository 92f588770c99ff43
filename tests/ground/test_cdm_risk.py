"""The numbers and warnings that a conjunction data message gives."""

import json
import sys

import numpy as np
import pytest
from assess_runner import run, run_on
from cdm_writer import MU, RADIUS, SPEED, crossing, kvn, rtn
from scipy import integrate, stats
from scipy.spatial.transform import Rotation

RATE = SPEED / RADIUS
EARTH_RATE = 7.292115e-5


def assess(folder, bodies, *options, **message):
    return run_on(folder, kvn(*bodies, **message), "--json", *options).only


def circular(phase, polar=False):
    """A state `phase` metres past the x axis."""
    c, s = np.cos(phase / RADIUS), np.sin(phase / RADIUS)
    state = np.array([RADIUS * c, RADIUS * s, 0, -SPEED * s, SPEED * c, 0])
    return state[[0, 2, 1, 3, 5, 4]] if polar else state


def phase_uncertain(sigma):
    """The RTN covariance of an object whose place on its circular orbit is uncertain, and little else."""
    along = sigma * np.array([0, 1, 0, -RATE, 0, 0])
    return np.outer(along, along) + np.diag([0.01] * 3 + [1e-8] * 3)


def neighbours(offset, velocity):
    cov = np.diag(np.square([4, 10, 3, 0.004, 0.002, 0.003]))
    return (circular(0), cov), (circular(0) + np.concatenate([offset, velocity]), 2 * cov)


def test_figures_match_direct_integration(tmp_path):
    result = assess(tmp_path, crossing())
    # Across the relative velocity lie the radial and the bisector of the two tracks.
    sx, sy = np.hypot(20, 20), np.hypot(200, 10)

    def density(x, y):
        return np.exp(-0.5 * ((x - 30) / sx) ** 2 - 0.5 * (y / sy) ** 2) / (2 * np.pi * sx * sy)

    pc = integrate.dblquad(lambda r, a: r * density(r * np.cos(a), r * np.sin(a)), 0, 2 * np.pi, 0, 10)[0]
    expected = {
        "pc2d": pc,
        "pc2d_lower": np.pi * 100 * density(-10, 0),
        "pc2d_upper": np.pi * 100 * density(10, 0),
        "min_mahalanobis": 20 / sx,
        "max_mahalanobis": 40 / sx,
        "confidence": stats.chi2.cdf((20 / sx) ** 2, 2),
        "separation": 30,
        "relative_speed": SPEED * 2**0.5,
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected, rel=1e-7)
    assert (result["level"], result["short_encounter"], result["warnings"]) == ("red", True, [])
    assert "wpc" not in result


@pytest.mark.parametrize("seed", range(4))
def test_an_earth_fixed_message_equals_its_inertial_twin(tmp_path, seed):
    rng = np.random.default_rng(seed)
    tilt = Rotation.random(rng=rng).as_matrix()
    spin = Rotation.from_rotvec([0, 0, rng.uniform(0, 6)]).as_matrix()
    inertial, fixed = [], []
    for state, cov in crossing():
        r, v = tilt @ (state[:3] + rng.normal(0, 40, 3)), tilt @ state[3:]
        inertial.append((np.concatenate([r, v]), cov))
        fixed.append((np.concatenate([spin @ r, spin @ (v - np.cross([0, 0, EARTH_RATE], r))]), cov))
    pc = assess(tmp_path, inertial)["pc2d"]
    assert pc > 1e-12
    assert assess(tmp_path, fixed, frame="ITRF")["pc2d"] == pytest.approx(pc, rel=1e-7, abs=0)
    assert assess(tmp_path, fixed)["pc2d"] != pytest.approx(pc, rel=1e-4, abs=0)


def curved_crossing():
    """Two circular orbits of one radius cross at right angles; only the phases, 60 km apart, are uncertain.

    They touch when the phases differ by less than sqrt(2) radii, which gives the probability exactly.
    """
    bodies = (circular(-60e3), phase_uncertain(30e3)), (circular(0, polar=True), phase_uncertain(1e3))
    return bodies, 2 * 2**0.5 * 10 * stats.norm.pdf(60e3, scale=np.hypot(30e3, 1e3))


def test_curvature_that_hides_a_risk_from_the_2d_pc_is_reported(tmp_path):
    bodies, truth = curved_crossing()
    result = assess(tmp_path, bodies)
    assert result["pc2d"] < 1e-10 < 1e-5 < truth
    assert (result["level"], result["short_encounter"]) == ("yellow", False)
    assert result["warnings"][0].endswith(f"Pc is about {truth:.1e}")


def test_a_slow_encounter_is_warned_of_and_never_green(tmp_path):
    result = assess(tmp_path, neighbours([300, 0, 0], [0, 0, 0.01]))
    assert result["pc2d"] < 1e-20
    assert (result["level"], result["short_encounter"]) == ("unknown", False)
    assert "slow encounter" in result["warnings"][0] and "--window" in result["warnings"][0]


@pytest.mark.parametrize("ahead", [400, 5000])
def test_a_formation_is_no_short_encounter_however_well_it_is_known(tmp_path, ahead):
    cov = np.diag(np.square([0.1] * 3 + [1e-5] * 3))
    result = assess(tmp_path, ((circular(0), cov), (circular(ahead), cov)))
    assert (result["level"], result["short_encounter"]) == ("unknown", False)
    assert "fly together" in result["warnings"][0]


@pytest.mark.parametrize("frame", ["EME2000", "ITRF"])
def test_a_velocity_too_low_for_an_orbit(tmp_path, frame):
    first, (state, cov) = crossing(miss=900)
    refusal = run_on(tmp_path, kvn(first, (state / [1, 1, 1, 1e3, 1e3, 1e3], cov), frame=frame)).refusal
    assert "X_DOT of OBJECT2: the velocity gives an orbit deep inside the Earth" in refusal and "km/s" in refusal
    falling = assess(tmp_path, (first, (state * [1, 1, 1, 0.9, 0.9, 0.9], cov)), frame=frame)
    assert falling["level"] == "unknown" and "OBJECT2's perigee" in falling["warnings"][0]


def test_an_epoch_in_another_time_scale_is_refused(tmp_path):
    assert "TCA: is marked 'TAI'" in run_on(tmp_path, kvn().replace("05.678", "05.678 [TAI]")).refusal


def test_an_unbound_orbit_gives_pc_with_a_doubt(tmp_path):
    first, (state, cov) = crossing(miss=900)
    result = assess(tmp_path, (first, (state * [1, 1, 1, 2, 2, 2], cov)))
    assert result["pc2d"] < 1e-20
    assert result["level"] == "unknown"
    assert "unbound" in result["warnings"][0]


@pytest.mark.parametrize(("miss", "pc", "level"), [(5, 1.0, "red"), (30, 0.0, "unknown")])
def test_covariances_of_zero(tmp_path, miss, pc, level):
    result = assess(tmp_path, crossing(miss, sigmas=[0] * 6))
    assert (result["pc2d"], result["level"]) == (pc, level)
    assert "covariance of zero" in result["warnings"][0]
    assert run_on(tmp_path, kvn(*crossing(miss, sigmas=[0] * 6))).status == 0


def test_a_position_covariance_indefinite_by_rounding_is_repaired(tmp_path):
    first, (state, cov) = crossing()
    cov[1, 0] = 20 * 200
    exact = assess(tmp_path, (first, (state, cov)))
    cov[1, 0] *= 1.0002
    rounded = assess(tmp_path, (first, (state, cov)))
    assert rounded["pc2d"] == pytest.approx(exact["pc2d"], rel=1e-3)
    assert exact["warnings"] == []
    assert "OBJECT2's position covariance is not positive semidefinite" in rounded["warnings"][0]


def test_the_report_for_a_person(tmp_path):
    pc = assess(tmp_path, crossing())["pc2d"]
    text = run_on(tmp_path, kvn()).out
    assert text.startswith("SAT 1 / SAT 2 at 2030-05-02T03:04:05.678 UTC: RED\n")
    assert f"{pc:.4e}" in text and "hard-body radius 10 m" in text


@pytest.mark.parametrize("dynamics", ["kepler", "j2"])
@pytest.mark.parametrize("window", [2, 600])
def test_wpc_of_a_fast_pass_is_its_2d_pc(tmp_path, dynamics, window):
    result = assess(tmp_path, crossing(), "--window", window, "--dynamics", dynamics)
    assert abs(result["wpc"] - result["pc2d"]) < result["wpc_error"] + 0.01 * result["pc2d"]
    assert (result["window"], result["risk"]["t"], result["risk"]["dynamics"]) == (window, -window, dynamics)
    assert abs(result["risk"]["t_peak"]) < 0.01
    assert result["warnings"] == []


def test_wpc_allows_for_curvature(tmp_path):
    bodies, truth = curved_crossing()
    assert assess(tmp_path, bodies, "--window", 60)["wpc"] == pytest.approx(truth, rel=0.03)


def test_a_window_that_misses_the_encounter_is_not_green(tmp_path):
    late = (circular(-60e3), phase_uncertain(1e3)), (circular(0, polar=True), phase_uncertain(30e3))
    assert assess(tmp_path, late, "--window", 60)["wpc"] == pytest.approx(curved_crossing()[1], rel=0.03)
    short = assess(tmp_path, late, "--window", 1)
    assert short["wpc"] < 1e-10 and short["level"] == "unknown"
    assert "beyond the window" in short["warnings"][-1]


def monte_carlo(bodies, window, hbr, samples=20_000, steps=100):
    """Draw both objects at TCA and fly them both ways under two-body gravity."""
    rng = np.random.default_rng(1)
    drawn = np.array(
        [
            state + rng.multivariate_normal(np.zeros(6), cov, samples) @ np.kron(np.eye(2), rtn(state))
            for state, cov in bodies
        ]
    )

    def gravity(r):
        return -MU * r / np.linalg.norm(r, axis=-1, keepdims=True) ** 3

    least = np.linalg.norm(drawn[1, :, :3] - drawn[0, :, :3], axis=1)
    for step in (window / steps, -window / steps):
        r, v = drawn[..., :3], drawn[..., 3:]
        for _ in range(steps):
            r = r + v * step / 2
            v = v + gravity(r) * step
            r = r + v * step / 2
            least = np.minimum(least, np.linalg.norm(r[1] - r[0], axis=1))
    return np.mean(least <= hbr)


@pytest.mark.parametrize("velocity", [[0, 0, 0], [0.002, -0.004, 0.01]])
def test_wpc_of_a_slow_encounter_matches_monte_carlo(tmp_path, velocity):
    bodies = neighbours([2, 20, 4], velocity)
    result = assess(tmp_path, bodies, "--window", 1500, "--dynamics", "kepler")
    truth = monte_carlo(bodies, 1500, 10)
    assert abs(result["wpc"] - truth) < result["wpc_error"] + 3 * np.sqrt(truth / 20_000)


def test_zero_relative_velocity(tmp_path):
    text = kvn(*neighbours([0, 20, 0], [0, 0, 0]), frame="ITRF")
    result = run_on(tmp_path, text, "--json").only
    assert (result["pc2d"], result["level"]) == (None, "unknown")
    assert result["warnings"][0].startswith("2-D Pc undefined")
    report = run_on(tmp_path, text, "--window", 100).out
    assert "2-D Pc undefined" in report and ": RED" in report and "WPC" in report


def test_a_window_that_cuts_a_slow_encounter_short_is_warned_of(tmp_path):
    result = assess(tmp_path, neighbours([2, 20, 4], [0, 0, 0.01]), "--window", 50)
    assert "at an end of the window" in result["warnings"][-1]


@pytest.mark.parametrize("velocity", [[0, 0, 0], [0, 0, -0.001]])
def test_a_slow_encounter_is_green_only_over_a_whole_orbit(tmp_path, velocity):
    """Abreast and at rest, the two cross each other's plane a quarter of an orbit later."""
    cov = np.diag(np.square([0.1] * 3 + [1e-5] * 3))
    for ahead, level in ((0, "red"), (500, "green")):
        bodies = (circular(0), cov), (circular(ahead) + np.array([0, 0, 200, *velocity]), cov)
        short = assess(tmp_path, bodies, "--window", 60)
        assert short["wpc"] < 1e-10 and short["level"] == "unknown"
        assert "--window 2915 covers" in short["warnings"][-1]
        assert assess(tmp_path, bodies, "--window", 2915)["level"] == level


def test_a_bad_velocity_covariance_bears_on_wpc_alone(tmp_path):
    first, (state, cov) = crossing()
    pc = assess(tmp_path, (first, (state, cov)))["pc2d"]
    cov[3, 1] = 2 * 200 * 0.02
    result = assess(tmp_path, (first, (state, cov)))
    assert (result["pc2d"], result["warnings"]) == (pytest.approx(pc, rel=1e-12), [])
    assert "6x6 covariance" in assess(tmp_path, (first, (state, cov)), "--window", 5)["warnings"][0]


def test_window_refusals(tmp_path, monkeypatch):
    assert "kepler or j2" in run_on(tmp_path, kvn(), "--window", 5, "--dynamics", "cw").refusal
    assert "max_horizon" in run_on(tmp_path, kvn(), "--window", 1e7).refusal
    assert "above 0" in run_on(tmp_path, kvn(), "--window", "nan").refusal
    assert "need --window" in run_on(tmp_path, kvn(), "--waveform", tmp_path / "w.csv").refusal
    first, (state, cov) = crossing()
    suborbital = kvn(first, (state * [1, 1, 1, 0.5, 0.5, 0.5], cov))
    assert "inside the Earth" in run_on(tmp_path, suborbital, "--window", 3000).refusal
    monkeypatch.setitem(sys.modules, "scipy.integrate", None)
    assert ".[cdm]" in run_on(tmp_path, kvn(), "--window", 5).refusal
    assert run_on(tmp_path, kvn()).status == 0


@pytest.mark.parametrize("number", range(1, 12))
def test_alfano_cases_from_their_messages(shared, number):
    case = json.loads((shared / "reference/alfano.jsonl").read_text().splitlines()[number - 1])
    path = shared / f"reference/cdm/cara_sample/AlfanoTestCase{number:02}.cdm"
    result = run(path, "--json", "--dynamics", "kepler", "--window", -case["estimate"]["t"]).only
    expected = case["expected"]
    assert abs(result["wpc"] - expected["wpc"]) <= 0.05 * expected["wpc"] + 3 * expected["wpc_se"]


@pytest.mark.parametrize("window", [(), ("--window", 60)])
@pytest.mark.parametrize(("keep_out", "level"), [(200, "green"), (500, "red")])
def test_keep_out_counts_with_or_without_a_window(tmp_path, keep_out, level, window):
    (tmp_path / "config").write_text(f"keep_out = {keep_out}")
    assert assess(tmp_path, crossing(miss=300.0), "--config", tmp_path / "config", *window)["level"] == level


@pytest.mark.parametrize(("stated", "level"), [(1e-2, "unknown"), (1e-20, "green")])
def test_a_green_that_the_message_calls_red_is_unknown(tmp_path, stated, level):
    text = kvn(*crossing(miss=300.0)).replace("MISS_DISTANCE", f"COLLISION_PROBABILITY = {stated}\nMISS_DISTANCE")
    assert run_on(tmp_path, text, "--json").only["level"] == level
