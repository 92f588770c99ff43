"""The field model, against brahe with the same coefficients and against the real orbits of GRACE."""

import field_oracle
import numpy as np
import orbit_oracle as oracle
import pytest

import colamon
from colamon._core.dynamics import egm96

COV = np.diag([0.1, 0.2, 0.15, 1e-4, 2e-4, 1.5e-4]) ** 2
# Semi-major axis, eccentricity and inclination.
ORBITS = {
    "low": (6.6e6, 0.001, 51.6),
    "sun-synchronous": (6.878e6, 0.001, 97.4),
    "polar": (6.75e6, 0.0, 90.0),
    "equatorial": (6.7e6, 0.0, 0.0),
    "retrograde": (6.7e6, 0.002, 180.0),
    "eccentric": (9.5e6, 0.3, 63.4),
    "transfer": (2.44e7, 0.73, 7.0),
    "geostationary": (4.2164e7, 0.0, 0.1),
}
# A kilometre apart: positions in m, and rates in m for each radian of the orbit.
FORMATIONS = {
    "circling": (500, 0, 866, 0, -1000, 0),
    "trailing": (0, 1000, 0, 0, 0, 0),
    "e/i": (0, 700, 700, 350, 0, 270),
}
QUICK = {("low", "circling"), ("polar", "e/i"), ("equatorial", "trailing"), ("transfer", "trailing")}


@pytest.fixture
def brahe():
    return pytest.importorskip("brahe")


def estimate(chief, state, horizon, earth_angle, **fields):
    base = {"t": 0.0, "state": state, "cov": COV, "hbr": 2.0, "chief_state": chief}
    return base | {"horizon": horizon, "earth_angle": earth_angle, **fields}


def forecast(case, times, degree=20):
    waveform = colamon.Assessor(method="flux", gravity_degree=degree).waveform(case, times)
    assert waveform.risk.dynamics == case.get("dynamics", "field")
    return waveform


def error_against_brahe(brahe, orbit, formation, degree):
    """The greatest position error in metres, over two orbits."""
    chief, period = oracle.orbit(*ORBITS[orbit]), oracle.period(ORBITS[orbit][0])
    state = np.array(FORMATIONS[formation]) * np.repeat([1, 2 * np.pi / period], 3)
    times = np.linspace(0, 2 * period, 83)
    expected = field_oracle.brahe_path(brahe, chief, state, times, field_oracle.same_field(brahe, degree))
    mean = forecast(estimate(chief, state, times[-1], field_oracle.earth_angle(brahe)), times, degree).mean
    error = np.linalg.norm(mean - expected, axis=1).max()
    print(f"{orbit}, {formation}, degree {degree}: greatest error {error:.1e} m")
    return error


def test_the_coefficients_are_those_of_their_source(shared):
    published = np.loadtxt(shared / "reference/EGM96-truncated-21x21", usecols=range(4))
    np.testing.assert_array_equal(egm96.COEFFICIENTS, published)


@pytest.mark.parametrize(
    ("orbit", "formation"),
    [
        pytest.param(orbit, formation, marks=() if (orbit, formation) in QUICK else pytest.mark.slow)
        for orbit in ORBITS
        for formation in FORMATIONS
    ],
)
def test_a_kilometre_formation_agrees_with_brahe(brahe, orbit, formation):
    assert error_against_brahe(brahe, orbit, formation, 20) < 0.02


@pytest.mark.parametrize("degree", [2, 3, 8, 21])
def test_each_degree_is_that_degree(brahe, degree):
    """This low, one degree more or less moves the path by centimetres."""
    assert error_against_brahe(brahe, "low", "trailing", degree) < 1e-3


def test_the_earth_keeps_turning_through_a_burn_and_from_the_estimates_own_time(brahe):
    chief, state, dv = oracle.orbit(*ORBITS["low"]), np.array([0.0, 1000, 0, 0, 0, 0]), np.array([0.1, 0.05, -0.2])
    gravity, burn, end = field_oracle.same_field(brahe, 20), 1234.5, 4000.0
    pair = [chief, brahe.state_rtn_to_eci(chief, state)]
    pair = [next(field_oracle.brahe_states(brahe, craft, [burn], gravity)) for craft in pair]
    pair[1][3:] += dv @ oracle.axes(pair[0])
    pair = [next(field_oracle.brahe_states(brahe, craft, [end], gravity, burn)) for craft in pair]
    t, angle = 8e8, field_oracle.earth_angle(brahe) - 2 * np.pi * 1e5
    case = estimate(chief, state, end, angle, t=t, burns=[{"t": t + burn, "dv": dv}])
    np.testing.assert_allclose(forecast(case, [t + end]).mean[0], oracle.hill_state(*pair)[:3], rtol=0, atol=1e-3)


def test_a_pass_at_orbital_speed_is_placed_to_a_centimetre(brahe):
    chief, lead, gravity = oracle.orbit(*ORBITS["sun-synchronous"]), 3000.0, field_oracle.same_field(brahe, 20)
    crossing = np.array([3.0, 0, 0, 0, np.cos(2.4) - 1, np.sin(2.4)]) * np.repeat([1, np.linalg.norm(chief[3:])], 3)
    chief, state = oracle.state_before(chief, crossing, lead, oracle.J2)
    expected = field_oracle.brahe_path(brahe, chief, state, [lead], gravity)
    mean = forecast(estimate(chief, state, 1.7 * lead, field_oracle.earth_angle(brahe)), [lead]).mean
    np.testing.assert_allclose(mean, expected, rtol=0, atol=0.01)


def test_the_covariance_of_j2_serves_the_field():
    """Finite differences of the field's own mean have every harmonic in them. The worst case is the lowest orbit."""
    case = estimate(oracle.orbit(*ORBITS["low"]), np.array([0.0, 1000, 0, 0, 0, 0]), 11000.0, 1.0)
    times = np.linspace(0, 11000, 23)
    moved = [[forecast(case | {"state": case["state"] + s * d}, times).mean for s in (1, -1)] for d in np.sqrt(COV)]
    columns = np.array([(up - down) / 2 for up, down in moved])
    expected = np.einsum("cti,ctj->tij", columns, columns)
    ratios = np.linalg.eigvals(np.linalg.solve(expected, forecast(case, times).cov)).real
    print(f"variances are off by at most {np.abs(ratios - 1).max():.1e} in any direction")
    np.testing.assert_allclose(ratios, 1, atol=0.01)


def test_a_micrometre_offset_is_not_lost_in_the_field():
    chief, state, times = oracle.orbit(*ORBITS["low"]), np.array([1.0, 2.0, -1.0, 1e-3, 0, 1e-3]), [3000.0, 6000.0]
    tiny, small = (forecast(estimate(chief, scale * state, 6000.0, 1.0), times).mean for scale in (1e-6, 1e-3))
    np.testing.assert_allclose(tiny, small / 1e3, rtol=0, atol=1e-8)


def test_a_named_model_ignores_the_earths_angle():
    case, times = estimate(oracle.orbit(*ORBITS["low"]), [0, 1000, 0, 0, 0, 0], 6000.0, 1.0, dynamics="j2"), [6000.0]
    np.testing.assert_array_equal(forecast(case, times).mean, forecast(case | {"earth_angle": None}, times).mean)


def test_grace_is_forecast_to_metres_after_an_orbit(shared):
    times, angles, chief, states = field_oracle.grace(shared)
    lead = 5600.0
    steps = round(lead / field_oracle.GRACE_STEP)

    def rms(**fields):
        errors = [
            forecast(estimate(chief[k], states[k], lead, angles[k], t=times[k], **fields), [times[k] + lead]).mean[0]
            - states[k + steps, :3]
            for k in range(0, len(times) - steps, 13)
        ]
        return np.sqrt(np.mean(np.square(errors), axis=0))

    field, j2 = rms(), rms(dynamics="j2")
    print(f"rms error in m, radial, along and normal: field {field.round(2)}, j2 {j2.round(2)}")
    assert field[1] < 5 and (field < j2 / 3).all()
