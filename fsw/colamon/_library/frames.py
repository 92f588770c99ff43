"""Estimates made from inertial states or relative orbital elements, and the Hill frame they share.

The Hill frame has x along the chief's position, z along its angular momentum h, and y = z cross x.
Rates are those seen in a frame that turns at h / r^2 about z, under every dynamics model. J2 also
rolls the frame about x; that roll is no part of `state`, so the conversion needs no force model.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colamon._abi.earth import MU, RADIUS

Array = NDArray[np.float64]

# Relative to the sigmas: wide enough for a covariance printed to six digits.
_SYMMETRY_TOLERANCE = 1e-5
# Below this sine, an angle is rounding: position and velocity are parallel, or there is no node.
_NO_ANGLE = 1e-12
# Radians between the two ascending nodes beyond which the elements' covariance is not Gaussian.
_MAX_NODE_SHIFT = 0.1
# Metres. The complex-step derivative has no cancellation, so any tiny step is exact to rounding.
_COMPLEX_STEP = 1e-20
# Newton's method from Danby's first guess settles well within this for every eccentricity below 1.
_KEPLER_ITERATIONS = 30


def hill_axes(chief_state: Array) -> Array:
    """The rotation from inertial to Hill (RTN) components: its rows are the Hill axes. One state or a stack."""
    position, velocity = chief_state[..., :3], chief_state[..., 3:]
    momentum = np.cross(position, velocity)
    radius, speed, size = (np.linalg.norm(one, axis=-1, keepdims=True) for one in (position, velocity, momentum))
    if not (size > _NO_ANGLE * radius * speed).all():
        raise ValueError("chief_state: position and velocity are zero or parallel, so there is no Hill frame")
    radial, normal = position / radius, momentum / size
    return np.stack([radial, np.cross(normal, radial), normal], axis=-2)


def hill_from_inertial(chief_state: Array) -> Array:
    """The 6x6 matrix that takes deputy minus chief, in inertial components, to a Hill state. One state or a stack."""
    axes = hill_axes(chief_state)
    rate = (axes[..., 1, :] * chief_state[..., 3:]).sum(axis=-1) / np.linalg.norm(chief_state[..., :3], axis=-1)
    matrix = np.zeros((*axes.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = axes
    matrix[..., 3, :3] = rate[..., None] * axes[..., 1, :]
    matrix[..., 4, :3] = -rate[..., None] * axes[..., 0, :]
    return matrix


def estimate_from_inertial(
    chief_state: ArrayLike,
    chief_cov: ArrayLike,
    deputy_state: ArrayLike,
    deputy_cov: ArrayLike,
    *,
    cross_cov: ArrayLike | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """Make a `nav` estimate from two inertial states (m, m/s) and their 6x6 covariances.

    `cross_cov` is E[chief error x deputy error'], zero if left out. Other keywords (`t`, `hbr`,
    `earth_angle`, `process_noise`, ...) become fields of the estimate, and are not rotated: give those
    with axes in the Hill frame. The result holds plain lists and numbers, ready for `Assessor.assess`,
    JSON or msgpack. Bad input raises ValueError naming the argument.
    """
    chief = _orbit_state("chief_state", chief_state)
    deputy = _orbit_state("deputy_state", deputy_state)
    cov = _covariance("chief_cov", chief_cov) + _covariance("deputy_cov", deputy_cov)
    if cross_cov is not None:
        cross = _array("cross_cov", cross_cov, (6, 6))
        _check_cross_covariance(cov, cross)
        cov = cov - cross - cross.T
    to_hill = hill_from_inertial(chief)
    return _estimate(chief, to_hill @ (deputy - chief), to_hill @ cov @ to_hill.T, fields)


def estimate_from_elements(
    chief_state: ArrayLike, elements: ArrayLike, cov: ArrayLike, **fields: Any
) -> dict[str, Any]:
    """Make a `nav` estimate from the chief's inertial state and relative orbital elements.

    `elements` are the osculating quasi-nonsingular elements times the chief's semi-major axis, in
    metres: a * (da, dlambda, dex, dey, dix, diy). `cov` is their 6x6 covariance in m^2. The state
    is converted exactly, and the covariance to first order. An equatorial chief has no node, and
    the inertial x axis stands in for it. Other keywords are as in `estimate_from_inertial`.
    """
    chief = _orbit_state("chief_state", chief_state)
    offsets = _array("elements", elements, (6,))
    spread = _covariance("cov", cov)
    orbit = _ChiefOrbit(chief)
    orbit.check_offsets(offsets, np.sqrt(spread[5, 5]))
    to_hill = hill_from_inertial(chief)
    state = to_hill @ (orbit.neighbour(offsets) - orbit.neighbour(np.zeros(6)))
    columns = [orbit.neighbour(offsets + 1j * _COMPLEX_STEP * unit).imag for unit in np.eye(6)]
    jacobian = to_hill @ np.transpose(columns) / _COMPLEX_STEP
    return _estimate(chief, state, jacobian @ spread @ jacobian.T, fields)


class _ChiefOrbit:
    """The chief's osculating ellipse, with its angles counted from the ascending node."""

    def __init__(self, state: Array) -> None:
        position, velocity = state[:3], state[3:]
        radial, _, self.normal = hill_axes(state)
        inverse_axis = 2 / np.linalg.norm(position) - velocity @ velocity / MU
        if inverse_axis <= 0:
            raise ValueError("chief_state: the orbit is not bound, so it has no elements")
        self.axis = 1 / inverse_axis
        self.pole = np.array([0.0, 0.0, 1.0])
        if np.hypot(self.normal[0], self.normal[1]) < _NO_ANGLE:
            # Seen from this pole the orbit is polar, with its node on the inertial x axis.
            self.pole = np.cross(self.normal, [1.0, 0.0, 0.0])
        node = np.cross(self.pole, self.normal)
        self.sin_i, self.cos_i = float(np.linalg.norm(node)), float(self.pole @ self.normal)
        self.node = node / self.sin_i
        plane = np.array([self.node, np.cross(self.normal, self.node)])
        self.eccentricity = plane @ (np.cross(velocity, np.cross(position, velocity)) / MU - radial)
        self.mean_latitude = _mean_latitude(plane @ position / self.axis, *self.eccentricity)

    def check_offsets(self, offsets: Array, sigma_diy: float) -> None:
        if offsets[0] <= -self.axis or np.linalg.norm(self.eccentricity + offsets[2:4] / self.axis) >= 1:
            raise ValueError("elements: they do not describe a bound orbit; give them in metres")
        if abs(offsets[5]) + sigma_diy > _MAX_NODE_SHIFT * self.axis * self.sin_i:
            raise ValueError(
                "elements: diy or its sigma is too large for the chief's inclination, "
                "and the elements are singular near the equator; use estimate_from_inertial"
            )

    def neighbour(self, offsets: NDArray[Any]) -> NDArray[Any]:
        """The inertial state at these relative elements. Analytic, so complex offsets give derivatives."""
        da, dlambda, dex, dey, dix, diy = offsets / self.axis
        node_shift = diy / self.sin_i
        in_plane = _ellipse_state(
            self.axis * (1 + da),
            self.eccentricity[0] + dex,
            self.eccentricity[1] + dey,
            self.mean_latitude + dlambda - node_shift * self.cos_i,
        )
        inclination = np.arctan2(self.sin_i, self.cos_i) + dix
        node = np.cos(node_shift) * self.node + np.sin(node_shift) * np.cross(self.pole, self.node)
        ahead = np.cos(inclination) * np.cross(self.pole, node) + np.sin(inclination) * self.pole
        return np.ravel(in_plane @ np.array([node, ahead]))


def _ellipse_shape(ex: Any, ey: Any) -> NDArray[Any]:
    """M in position / a = M (cos F, sin F) - (ex, ey), where F is the eccentric latitude."""
    beta = 1 / (1 + np.sqrt(1 - ex * ex - ey * ey))
    return np.array([[1 - beta * ey * ey, beta * ex * ey], [beta * ex * ey, 1 - beta * ex * ex]])


def _mean_latitude(scaled_position: Array, ex: float, ey: float) -> float:
    cos_f, sin_f = np.linalg.solve(_ellipse_shape(ex, ey), scaled_position + np.array([ex, ey]))
    return float(np.arctan2(sin_f, cos_f) - ex * sin_f + ey * cos_f)


def _ellipse_state(axis: Any, ex: Any, ey: Any, mean_latitude: Any) -> NDArray[Any]:
    """Position and velocity as rows, along the node and 90 degrees ahead of it."""
    side = np.sign((ex * np.sin(mean_latitude) - ey * np.cos(mean_latitude)).real)
    latitude = mean_latitude + 0.85 * side * np.hypot(ex.real, ey.real)
    for _ in range(_KEPLER_ITERATIONS):
        cos_f, sin_f = np.cos(latitude), np.sin(latitude)
        scaled_radius = 1 - ex * cos_f - ey * sin_f
        latitude = latitude - (latitude - ex * sin_f + ey * cos_f - mean_latitude) / scaled_radius
    shape = _ellipse_shape(ex, ey)
    position = axis * (shape @ np.array([cos_f, sin_f]) - np.array([ex, ey]))
    velocity = np.sqrt(MU / axis) / scaled_radius * (shape @ np.array([-sin_f, cos_f]))
    return np.array([position, velocity])


def _estimate(chief: Array, state: Array, cov: Array, fields: dict[str, Any]) -> dict[str, Any]:
    computed = {"state": state.tolist(), "cov": ((cov + cov.T) / 2).tolist(), "chief_state": chief.tolist()}
    for key in computed.keys() & fields.keys():
        raise ValueError(f"{key}: it is computed here, so it cannot be given")
    return {"v": 1, "chief": "chief", "deputy": "deputy", "seq": 0, "t": 0.0, **computed, **_plain(fields)}


def _plain(value: Any) -> Any:
    """The same without NumPy's types, at any depth."""
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _array(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name}: expected numbers in shape {shape}") from None
    if array.shape != shape:
        raise ValueError(f"{name}: expected shape {shape}, got {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name}: holds NaN or infinity")
    return array


def _orbit_state(name: str, value: ArrayLike) -> Array:
    state = _array(name, value, (6,))
    radius = np.linalg.norm(state[:3])
    if radius < RADIUS:
        raise ValueError(
            f"{name}: the position is inside the Earth ({radius:.6g} m from its centre); "
            "were kilometres given for metres?"
        )
    return state


def _covariance(name: str, value: ArrayLike) -> Array:
    cov = _array(name, value, (6, 6))
    if (np.diag(cov) < 0).any():
        raise ValueError(f"{name}: a variance is negative")
    sigma = np.sqrt(np.diag(cov))
    if (np.abs(cov - cov.T) > _SYMMETRY_TOLERANCE * np.outer(sigma, sigma)).any():
        raise ValueError(f"{name}: the matrix is not symmetric")
    return cov


def _check_cross_covariance(total: Array, cross: Array) -> None:
    if (2 * np.abs(np.diag(cross)) > (1 + _SYMMETRY_TOLERANCE) * np.diag(total)).any():
        raise ValueError("cross_cov: it is larger than chief_cov and deputy_cov allow")
