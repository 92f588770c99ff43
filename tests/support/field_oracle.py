"""Truth for the field model: brahe flying the same coefficients, and the real orbits of GRACE."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import orbit_oracle as oracle

from colamon._core.dynamics import egm96

EARTH_RATE = 7.2921151467e-5  # rad/s
GRACE_STEP = 10.0  # s


@functools.cache
def _load_field():
    import brahe

    header = f"""begin_of_head
product_type gravity_field
modelname EGM96
earth_gravity_constant {egm96.MU}
radius {egm96.RADIUS}
max_degree 21
errors formal
norm fully_normalized
tide_system tide_free
end_of_head
"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "egm96.gfc")
        path.write_text(header + "".join(f"gfc {n} {m} {c} {s} 0 0\n" for n, m, c, s in egm96.COEFFICIENTS))
        brahe.set_global_gravity_model(brahe.GravityModel.from_file(str(path)))


def same_field(brahe, degree):
    _load_field()
    return brahe.GravityConfiguration.spherical_harmonic(degree, degree, use_global=True)


def _epoch(brahe):
    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    brahe.set_global_space_weather_provider(brahe.StaticSpaceWeatherProvider.from_zero())
    return brahe.Epoch.from_datetime(2024, 1, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)


def earth_angle(brahe):
    """Where Greenwich is when `brahe_states` starts."""
    rotation = brahe.earth_rotation(_epoch(brahe))
    return float(np.arctan2(rotation[0, 1], rotation[0, 0]))


def brahe_states(brahe, state, times, gravity, start=0.0):
    forces = brahe.ForceModelConfig(
        gravity=gravity,
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )
    epoch = _epoch(brahe)
    steps = brahe.NumericalPropagationConfig.default().with_abs_tol(1e-9).with_rel_tol(1e-13)
    propagator = brahe.NumericalOrbitPropagator(epoch + start, state, steps, forces, None)
    for t in times:
        propagator.propagate_to(epoch + float(t))
        yield propagator.current_state()


def brahe_path(brahe, chief, state, times, gravity):
    """The deputy's Hill positions at `times` after the start."""
    deputy = brahe.state_rtn_to_eci(chief, np.array(state, float))
    flown = zip(*(brahe_states(brahe, craft, times, gravity) for craft in (chief, deputy)), strict=True)
    return np.array([brahe.state_eci_to_rtn(*pair)[:3] for pair in flown])


def grace(shared):
    """Times, the Earth's angle, A's inertial states, and B's Hill states about A. Polar motion is left out."""
    fixed = [
        np.loadtxt(shared / f"reference/grace/grc{name}_truth.csv", delimiter=",", usecols=range(2, 8)) for name in "ab"
    ]
    times = GRACE_STEP * np.arange(len(fixed[0]))
    angles = EARTH_RATE * times

    def inertial(rows):
        position = 1e3 * (rows[:, 0] + 1j * rows[:, 1]) * np.exp(1j * angles)
        velocity = 0.1 * (rows[:, 3] + 1j * rows[:, 4]) * np.exp(1j * angles) + 1j * EARTH_RATE * position
        return np.column_stack(
            [position.real, position.imag, 1e3 * rows[:, 2], velocity.real, velocity.imag, 0.1 * rows[:, 5]]
        )

    chief, deputy = map(inertial, fixed)
    return times, angles, chief, np.array([oracle.hill_state(*pair) for pair in zip(chief, deputy, strict=True)])
