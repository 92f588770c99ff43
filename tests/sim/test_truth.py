import ast
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lpmv
from sim_support import scenario

import colamon
import colamon_sim
from colamon_sim._formats.scenario import RandomDrag
from colamon_sim._world.drag import DragFactors
from colamon_sim._world.field import Field
from colamon_sim._world.formation import Formation
from colamon_sim._world.orbit import hill_axes, to_hill
from colamon_sim._world.truth import Truth, execution_covariance

PAIR = (0, 1)


def potential(r):
    distance = np.sqrt(r @ r)
    legendre = 1.5 * (r[2] / distance) ** 2 - 0.5
    return 3.986004418e14 / distance * (1 - 1.08262668e-3 * (6378137 / distance) ** 2 * legendre)


def oracle(state, ballistic, duration, orbit):
    """Gravity as the complex-step gradient of its potential, through an adaptive integrator."""

    def rates(_, y):
        gravity = [potential(y[:3] + 1e-20j * axis).imag / 1e-20 for axis in np.eye(3)]
        wind = y[3:] - np.cross([0, 0, 7.292115e-5], y[:3])
        density = orbit.density * np.exp((6378137 + orbit.perigee - np.linalg.norm(y[:3])) / orbit.scale_height)
        return np.concatenate([y[3:], gravity - 0.5 * density * ballistic * np.linalg.norm(wind) * wind])

    return solve_ivp(rates, (0, duration), state, method="DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


def flown(case, seed=0):
    formation = Formation(case, seed)
    for t in case.ticks():
        formation.advance(t)
    return formation.truth


@pytest.mark.parametrize(
    "orbit", [{}, {"perigee": 600e3, "apogee": 60530e3, "inclination": 59, "true_anomaly": -100}], ids=["leo", "heo"]
)
def test_relative_motion_agrees_with_an_independent_integration(orbit):
    case = scenario({"state": [100, 1000, 200, 0.1, -0.22, 0], "ballistic": 0.03}, duration=11200, orbit=orbit)
    start = Truth(case, np.random.default_rng(0)).states
    chief, deputy = (oracle(state, b, 11200, case.orbit) for state, b in zip(start, (0.01, 0.03), strict=True))
    assert np.linalg.norm(flown(case).difference(PAIR)[:3] - (deputy - chief)[:3]) < 0.01


def field_potential(position, degree, angle):
    """Beyond the point mass and J2, term by term in latitude and longitude."""
    n, m, c, s = np.loadtxt(Path(colamon_sim.__file__).parent / "_world" / "egm96.txt").T
    r, longitude = np.linalg.norm(position), math.atan2(position[1], position[0]) - angle
    ratio = [math.factorial(int(i - j)) / math.factorial(int(i + j)) for i, j in zip(n, m, strict=True)]
    legendre = (-1) ** m * np.sqrt((2 - (m == 0)) * (2 * n + 1) * ratio) * lpmv(m, n, position[2] / r)
    terms = (6378136.3 / r) ** n * legendre * (c * np.cos(m * longitude) + s * np.sin(m * longitude))
    return 3.986004415e14 / r * terms[(n <= degree) & ((n > 2) | (m > 0))].sum()


@pytest.mark.parametrize("degree", [2, 8, 21])
def test_the_field_is_the_gradient_of_its_potential_poles_included(degree):
    field, directions = Field(degree, 0.7), np.random.default_rng(degree).standard_normal((5, 3))
    for direction in [*directions, [0, 0, 1], [0, 0, -1]]:
        position, angle = 6.8e6 * np.array(direction) / np.linalg.norm(direction), 0.7 + 7.292115e-5 * 5000
        ends = [[field_potential(position + h * axis, degree, angle) for h in (300, -300)] for axis in np.eye(3)]
        assert field.acceleration(5000, *position) == pytest.approx([(a - b) / 600 for a, b in ends], abs=1e-10)


def test_the_coefficients_are_those_of_the_reference(shared):
    ours = np.loadtxt(Path(colamon_sim.__file__).parent / "_world" / "egm96.txt")
    assert np.array_equal(ours, np.loadtxt(shared / "reference" / "EGM96-truncated-21x21")[1:, :4])


def test_a_flight_through_the_turning_field_keeps_its_jacobi_constant():
    def jacobi(truth):
        position, velocity = np.split(np.array(truth.states[0]), 2)
        field = field_potential(position, 20, math.radians(40) + 7.292115e-5 * truth.t)
        return velocity @ velocity / 2 - potential(position) - field - 7.292115e-5 * np.cross(position, velocity)[2]

    orbit = {"gravity_degree": 20, "earth_angle": 40, "density": 0}
    truth, constants = Truth(scenario(orbit=orbit), np.random.default_rng(0)), []
    for t in range(300, 3001, 300):
        truth.advance(t)
        constants.append(jacobi(truth))
    assert np.ptp(constants) < 0.2  # m^2/s^2; the field's own part varies by hundreds


def test_random_drag_has_its_sigmas_and_correlation_times():
    settings = RandomDrag(gusts=0.2, gust_tau=100, drift=0.1, drift_tau=2000)
    drag = DragFactors(settings, 4000, np.random.default_rng(0))
    shares = np.array([drag.mean_until(t) for t in range(20, 2041, 20)]) - 1
    for lag in (0, 100, 400, 2000):
        expected = 0.2**2 * math.exp(-lag / 100) + 0.1**2 * math.exp(-lag / 2000)
        assert np.mean(shares[0] * shares[lag // 20]) == pytest.approx(expected, abs=0.003)


def test_a_seed_meets_the_same_air_however_its_flight_is_cut_into_steps():
    ends = []
    for times in ([3000], [7, 333.3, 1500.1, 3000]):
        truth = Truth(scenario(random_drag={"gusts": 0.3, "drift": 0.2}), np.random.default_rng(5))
        for t in times:
            truth.advance(t)
        ends.append(truth.difference(PAIR)[:3])
    steady = Truth(scenario(), np.random.default_rng(5))
    steady.advance(3000)
    assert np.linalg.norm(ends[0] - ends[1]) < 1e-3 and np.linalg.norm(ends[0] - steady.difference(PAIR)[:3]) > 0.1


def test_spacing_scales_the_whole_formation():
    wide = Truth(scenario({"state": [1, -20, 3, 0, 0, 0]}, spacing=2.5), np.random.default_rng(0))
    assert (to_hill(wide.states[0]) @ wide.difference(PAIR))[:3] == pytest.approx([2.5, -50, 7.5])


def test_truth_imports_nothing_of_the_monitor():
    root = Path(colamon_sim.__file__).parent
    for path in [root / "_earth.py", *root.glob("_world/*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text())))
        names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        assert "numpy" in names or path.stem in ("_earth", "__init__")
        assert not [name for name in names if name.split(".")[0] == "colamon"]


def test_the_hill_frame_is_the_one_on_the_wire():
    hill = [30, -50, 20, 0.01, 0.02, -0.03]
    case = scenario({"state": hill}, orbit={"apogee": 9000e3, "true_anomaly": 70, "argument_of_perigee": 20})
    chief, deputy = Truth(case, np.random.default_rng(0)).states
    estimate = colamon.estimate_from_inertial(chief, np.eye(6), deputy, np.eye(6))
    assert estimate["state"] == pytest.approx(hill, abs=1e-6)


def test_relative_elements_agree_with_the_exact_conversion():
    elements = [5, -80, 12, 40, -7, 30]
    case = scenario(spacecraft=[{"name": "a"}, {"name": "b", "elements": elements}], orbit={"true_anomaly": 50})
    truth = Truth(case, np.random.default_rng(0))
    exact = colamon.estimate_from_elements(truth.states[0], elements, np.eye(6))["state"]
    error = to_hill(truth.states[0]) @ truth.difference(PAIR) - exact
    assert np.abs(error[:3]).max() < 0.01 and np.abs(error[3:]).max() < 1e-5


@pytest.mark.parametrize(("miss", "touches"), [(3.9, True), (4.1, False)])
def test_a_fast_pass_between_steps_is_found(miss, touches):
    truth = flown(scenario({"state": [miss, 0, -70, 0, 0, 10]}, duration=60, step=30, navigation={"settle": 0}))
    assert truth.closest.range == pytest.approx(miss, abs=1e-3)
    assert truth.closest.t == pytest.approx(7, abs=1e-3)
    assert (truth.contact is not None) == touches
    if touches:
        assert truth.contact.t == pytest.approx(7 - math.sqrt(4**2 - miss**2) / 10, abs=1e-3)


def test_contact_at_the_start_counts():
    assert Truth(scenario({"state": [1, 0, 0, 0, 0, 0]}), np.random.default_rng(0)).contact.t == 0


def test_burns_and_stuck_thrusters_act_at_their_own_times_between_steps():
    faults = {
        "state": [0, 100, 0, 0, 0, 0],
        "burns": [{"t": 3, "dv": [0, 0, 0.2], "delivered": 0.5}],
        "stuck": [{"during": [11, 15], "accel": [0, 0, 0.01]}],
    }
    perfect = {"magnitude_error": 0, "pointing_error": 0}
    truth = flown(scenario(faults, duration=20, step=10, navigation={"settle": 0}, thrusters=perfect))
    cross_track = (to_hill(truth.states[0]) @ truth.difference(PAIR))[2]
    assert cross_track == pytest.approx(0.1 * 17 + 0.04 * 7, abs=1e-3)


def test_thruster_errors_have_the_covariance_that_navigation_is_told():
    case, dv, rng = scenario(), np.array([0.03, -0.04, 0.01]), np.random.default_rng(3)
    truth = Truth(case, rng)
    start, errors = truth.states[1], []
    for _ in range(3000):
        truth.states[1] = start
        truth.burn(1, dv, rng)
        errors.append(np.array(hill_axes(start)) @ np.subtract(truth.states[1], start)[3:] - dv)
    whitened = np.linalg.solve(np.linalg.cholesky(execution_covariance(dv, case.thrusters)), np.transpose(errors))
    assert whitened @ whitened.T / 3000 == pytest.approx(np.eye(3), abs=0.09)
