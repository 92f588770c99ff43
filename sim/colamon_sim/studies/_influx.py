"""Coppola's influx rate, by adaptive quadrature over the hard-body sphere.

The paper uses a fixed Lebedev rule, which misses a density much narrower than the sphere. Here the
sphere is cut into latitude-longitude cells about the covariance's thinnest axis. A cell is halved
until it is either provably negligible or a few sigmas across with a small error estimate.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._numerics import normal_cdf

TOLERANCE = 1e-4
# Below this the tolerance is lost in the rounding of a narrow Gaussian's exponent.
LEAST_TOLERANCE = 1e-8
# A cell this many sigmas across cannot hide a peak between its nodes.
WIDEST_CELL = 6.0
# Rates below this [1/s] count as zero: their products underflow.
NEGLIGIBLE = 1e-290
# Eigenvalues below this share of the largest are rounding noise.
LEAST_VARIANCE_RATIO = 1e-15
# Narrower than this share of the radius, a Gaussian falls between doubles on the sphere.
LEAST_SIGMA = 1e-8
# Gaussians integrated together, and the cells they may use; these bound the memory.
GROUP = 16
MAX_CELLS = 200_000
BLOCK = 512

# Clenshaw-Curtis nodes on [-1, 1]. They include the ends, so a kink cannot hide beside one.
NODES = chebyshev.chebpts2(9)


def _weights(nodes: Array) -> Array:
    moments = [2 / (1 - k * k) if k % 2 == 0 else 0.0 for k in range(nodes.size)]
    return np.linalg.solve(chebyshev.chebvander(nodes, nodes.size - 1).T, moments).astype(float)


WEIGHTS = _weights(NODES)
# Applied to values, this gives the rule's difference from that on every second node.
ERROR_WEIGHTS = WEIGHTS.copy()
ERROR_WEIGHTS[::2] -= _weights(NODES[::2])

# Cells are (latitude or longitude, low or high). Within an octant every coordinate is monotonic.
OCTANTS = (np.pi / 2) * np.array([[[row, row + 1], [column, column + 1]] for row in (-1, 0) for column in range(4)])


class _Flow(NamedTuple):
    """Gaussians in their position's principal axes, thinnest first, in units of the radius."""

    centre: Array  # (cases, 3)
    sigmas: Array  # (cases, 3)
    velocity: Array  # (cases, 3), mean [1/s]
    gain: Array  # (cases, 3, 3), mean velocity per sigma of position
    scatter: Array  # (cases, 3, 3), velocity covariance given position (Eq. 25)

    def take(self, cases: NDArray[np.intp] | slice) -> "_Flow":
        return _Flow(*(field[cases] for field in self))


def influx_rate(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike, *, tolerance: float = TOLERANCE) -> float | Array:
    """Expected entries into the hard-body sphere per second (the integrand of Eq. 38b).

    `mean` and `cov` are of the 6-component state, position then velocity. The position covariance
    must not be singular. `tolerance` is relative.
    """
    centre, spread, radius = check.gaussians(mean, cov, (6,), hbr=check.positive("hbr", hbr))
    if not LEAST_TOLERANCE <= check.positive_number("tolerance", tolerance) < 1:
        raise ValueError(f"tolerance: must be from {LEAST_TOLERANCE:g} to below 1")
    radii = radius.reshape(-1, 1)
    flow = _principal_flow(centre.reshape(-1, 6) / radii, spread.reshape(-1, 6, 6) / radii[..., None] ** 2)
    rates = np.empty(radius.size)
    for start in range(0, radius.size, GROUP):
        group = slice(start, start + GROUP)
        rates[group] = _integrate(flow.take(group), tolerance)
    return check.result(rates.reshape(radius.shape))


def _principal_flow(mean: Array, cov: Array) -> _Flow:
    variances, axes = np.linalg.eigh(cov[:, :3, :3])
    least = np.maximum(LEAST_VARIANCE_RATIO * variances[:, 2], LEAST_SIGMA**2)
    if (variances[:, 0] <= least).any():
        raise ValueError("cov: the position covariance is singular, and the influx needs a density")
    sigmas = np.sqrt(variances)
    to_axes = axes.swapaxes(1, 2)
    gain = to_axes @ cov[:, 3:, :3] @ axes / sigmas[:, None, :]
    return _Flow(
        centre=np.einsum("cij,cj->ci", to_axes, mean[:, :3]),
        sigmas=sigmas,
        velocity=np.einsum("cij,cj->ci", to_axes, mean[:, 3:]),
        gain=gain,
        scatter=to_axes @ cov[:, 3:, 3:] @ axes - gain @ gain.swapaxes(1, 2),
    )


def _integrate(flow: _Flow, tolerance: float) -> Array:
    count = len(flow.centre)
    cases = np.repeat(np.arange(count), len(OCTANTS))
    cells = np.tile(OCTANTS, (count, 1, 1))
    values, errors = _estimate(flow, cases, cells)
    while len(cells) <= MAX_CELLS:
        totals = np.bincount(cases, values, count)
        allowed = np.maximum(tolerance * totals, NEGLIGIBLE)
        error = errors.sum(axis=1)
        unsettled = np.bincount(cases, error, count) > allowed
        if not unsettled.any():
            return totals.astype(float)
        worst = np.zeros(count)
        np.maximum.at(worst, cases, error)
        share = np.maximum(allowed / np.bincount(cases), worst / 100)
        split = unsettled[cases] & (error >= np.minimum(share, worst)[cases])
        halves = _halve(cells[split], errors[split].argmax(axis=1))
        owners = np.tile(cases[split], 2)
        cases, cells, values, errors = (
            np.concatenate([old[~split], new])
            for old, new in zip(
                (cases, cells, values, errors),
                (owners, halves, *_estimate(flow, owners, halves)),
                strict=True,
            )
        )
    raise ValueError(f"tolerance: the quadrature cannot reach {tolerance:g} for this covariance")


def _halve(cells: Array, axes: NDArray[np.intp]) -> Array:
    rows = np.arange(len(cells))
    low, high = cells.copy(), cells.copy()
    low[rows, axes, 1] = high[rows, axes, 0] = cells[rows, axes].mean(axis=1)
    return np.concatenate([low, high])


def _estimate(flow: _Flow, cases: NDArray[np.intp], cells: Array) -> tuple[Array, Array]:
    """Each cell's integral, and its error due to latitude and to longitude.

    A cell too wide to trust counts as 0, with a bound on its integral as the error.
    """
    widths, bounds = _survey(flow.take(cases), cells)
    values = np.zeros(len(cells))
    errors = bounds[:, None] * np.eye(2)[widths.argmax(axis=1)]
    narrow = np.flatnonzero((widths.max(axis=1) <= WIDEST_CELL) & (bounds > 0))
    for start in range(0, narrow.size, BLOCK):
        block = narrow[start : start + BLOCK]
        values[block], errors[block] = _quadrature(flow.take(cases[block]), cells[block])
    return values, errors


def _normals(angles: Array) -> Array:
    """Unit vectors (cells, 3, latitudes, longitudes) from angles (cells, 2, nodes)."""
    sin, cos = np.sin(angles), np.cos(angles)
    ring = cos[:, 0, :, None]
    parts = sin[:, 0, :, None], ring * sin[:, 1, None, :], ring * cos[:, 1, None, :]
    return np.stack(np.broadcast_arrays(*parts), axis=1)


def _peak_density(flow: _Flow) -> Array:
    return np.asarray((2 * np.pi) ** -1.5 / flow.sigmas.prod(axis=1))


def _survey(flow: _Flow, cells: Array) -> tuple[Array, Array]:
    """From its corners, each cell's two widths in sigmas and an upper bound on its integral."""
    corners = (_normals(cells) - flow.centre[..., None, None]) / flow.sigmas[..., None, None]
    widths = [np.abs(np.diff(corners, axis=axis)).max(axis=(1, 2, 3)) for axis in (2, 3)]
    low, high = corners.min(axis=(2, 3)), corners.max(axis=(2, 3))
    nearest = np.clip(0.0, low, high)
    speed = (
        np.linalg.norm(flow.velocity, axis=1)
        + np.einsum("cij,cj->c", np.abs(flow.gain), np.maximum(-low, high))
        + np.sqrt(np.abs(flow.scatter).sum(axis=(1, 2)))
    )
    area = np.diff(np.sin(cells[:, 0]))[:, 0] * np.diff(cells[:, 1])[:, 0]
    density = _peak_density(flow) * np.exp(-0.5 * (nearest**2).sum(axis=1))
    return np.column_stack(widths), area * density * speed


def _quadrature(flow: _Flow, cells: Array) -> tuple[Array, Array]:
    half = np.diff(cells) / 2
    angles = cells[..., :1] + half * (1 + NODES)
    normals = _normals(angles).reshape(len(cells), 3, -1)
    offsets = (normals - flow.centre[..., None]) / flow.sigmas[..., None]
    outward = (normals * (flow.velocity[..., None] + flow.gain @ offsets)).sum(axis=1)
    variance = (normals * (flow.scatter @ normals)).sum(axis=1)
    flux = np.exp(-0.5 * (offsets**2).sum(axis=1)) * _inward_speed(outward, variance)
    scale = (_peak_density(flow) * half.prod(axis=(1, 2)))[:, None] * np.cos(angles[:, 0])
    flux = flux.reshape(-1, NODES.size, NODES.size) * scale[..., None]
    errors = np.abs(ERROR_WEIGHTS @ flux) @ WEIGHTS, np.abs(flux @ ERROR_WEIGHTS) @ WEIGHTS
    return flux @ WEIGHTS @ WEIGHTS, np.column_stack(errors)


def _inward_speed(outward: Array, variance: Array) -> Array:
    """Eq. 36: the mean of max(-v, 0) for a Gaussian outward speed v, exact at variance 0."""
    sigma = np.sqrt(np.maximum(variance, 0.0))
    speed = np.maximum(-outward, 0.0)
    # Past 40 sigmas the correction underflows.
    uncertain = np.abs(outward) < 40 * sigma
    ratio = np.abs(outward[uncertain]) / sigma[uncertain]
    correction = np.exp(-0.5 * ratio**2) / np.sqrt(2 * np.pi) - ratio * normal_cdf(-ratio)
    speed[uncertain] += sigma[uncertain] * np.maximum(correction, 0.0)
    return np.asarray(speed)
