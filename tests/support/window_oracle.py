"""WPC under CW dynamics by routes that share nothing with the product.

Paths come from the matrix exponential. `monte_carlo` draws from the estimate itself. `rare_event` draws from a
mixture of Gaussians that lean toward the ball at many instants, and weighs each draw by the exact ratio of densities,
so a poor mixture costs it precision and not bias. Both look for contact between their nodes. Where contact is too
brief for any such mixture, the spread is wide enough for `influx`, a plain quadrature of Coppola's integral.
"""

import itertools
import math

import numba
import numpy as np
from scipy.linalg import expm
from scipy.special import logsumexp, ndtr

NODE_ANGLE = 0.04  # radians of the orbit between nodes; a cubic between them is off by 1e-8 of the path's size
CHORDS = 128  # straight pieces into which the cubic is cut near the ball


def generator(n):
    """Of the state and a constant acceleration."""
    a = np.zeros((9, 9))
    a[:6, 3:] = np.eye(6)
    a[3, 0], a[3, 4], a[4, 3], a[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    return a


def transition(n, t):
    return expm(generator(n) * t)[:6, :6]


def square_root(cov):
    scale = np.sqrt(np.diag(cov)) + 1e-150
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return scale[:, None] * vectors * np.sqrt(values.clip(0))


class Paths:
    """position(t) = columns(t) @ (1, z), for standard normal z."""

    def __init__(self, estimate):
        self.radius, self.horizon, n = estimate["hbr"], estimate["horizon"], estimate["mean_motion"]
        burns = sorted(estimate.get("burns", []), key=lambda burn: burn["t"])
        state = np.zeros((9, 10 + 3 * len(burns)))
        state[:6, 0], state[6:, 0] = estimate["state"], estimate.get("accel", 0)
        state[:6, 1:7] = square_root(np.array(estimate["cov"], float))
        state[6:, 7:10] = np.eye(3) * estimate.get("accel_sigma", 0)
        events = [0, *(burn["t"] - estimate["t"] for burn in burns), self.horizon]
        starts, widths, cubics = [], [], []
        for leg, (start, end) in enumerate(itertools.pairwise(events)):
            if leg:
                state[3:6, 0] += burns[leg - 1]["dv"]
                state[3:6, 7 + 3 * leg : 10 + 3 * leg] = np.eye(3) * burns[leg - 1].get("sigma", 0)
            steps = max(math.ceil((end - start) * n / NODE_ANGLE), 8)
            width = (end - start) / steps
            step = expm(generator(n) * width)
            for k in range(steps):
                before, state = state, step @ state
                chord, out, back = state[:3] - before[:3], width * before[3:6], width * state[3:6]
                cubics.append([before[:3], out, 3 * chord - 2 * out - back, out + back - 2 * chord])
                starts.append(start + k * width)
                widths.append(width)
        used = np.abs(cubics).sum(axis=(0, 1, 2)) > 0
        used[:2] = True
        self.starts, self.widths = np.array(starts), np.array(widths)
        self.cubics = np.ascontiguousarray(np.array(cubics)[..., used])
        self.dimension = used.sum() - 1

    def columns(self, times, rates=False):
        piece = (np.searchsorted(self.starts, times, "right") - 1).clip(0)
        powers = ((times - self.starts[piece]) / self.widths[piece])[:, None] ** np.arange(4)
        if rates:
            powers = np.roll(powers, 1, axis=1) * np.arange(4) / self.widths[piece, None]
        return np.einsum("tp,tpac->tac", powers, self.cubics[piece])

    def first_contacts(self, z):
        """For each row of z; infinite if there is none."""
        samples = np.column_stack([np.ones(len(z)), z])
        first = np.full(len(z), np.inf)
        for start, width, cubic in zip(self.starts, self.widths, self.cubics, strict=True):
            _first_contacts(samples @ cubic.reshape(12, -1).T, self.radius, start, width, first)
        return first


@numba.njit(cache=False, error_model="numpy")
def _first_contacts(cubics, radius, start, width, first):
    for k in range(len(cubics)):
        c = cubics[k]
        travel = 0.0
        for term in range(3, 12):
            travel += abs(c[term])
        if first[k] < np.inf or c[0] ** 2 + c[1] ** 2 + c[2] ** 2 > (radius + travel) ** 2:
            continue
        x, y, z = c[0], c[1], c[2]
        for chord in range(CHORDS):
            s = (chord + 1) / CHORDS
            dx = c[0] + s * (c[3] + s * (c[6] + s * c[9])) - x
            dy = c[1] + s * (c[4] + s * (c[7] + s * c[10])) - y
            dz = c[2] + s * (c[5] + s * (c[8] + s * c[11])) - z
            a, b, gap = dx * dx + dy * dy + dz * dz, x * dx + y * dy + z * dz, x * x + y * y + z * z - radius**2
            part = 0.0 if gap <= 0 else gap / (math.sqrt(b * b - a * gap) - b) if b < 0 and b * b > a * gap else 2.0
            if part <= 1:
                first[k] = start + (chord + part) * width / CHORDS
                break
            x, y, z = x + dx, y + dy, z + dz


def monte_carlo(estimate, samples, seed=0):
    """WPC and its standard error."""
    paths = Paths(estimate)
    z = np.random.default_rng(seed).standard_normal((samples, paths.dimension))
    share = np.isfinite(paths.first_contacts(z)).mean()
    return share, math.sqrt(max(share * (1 - share), 1 / samples) / samples)


def _leaning(paths, times, floor):
    """Multipliers that make each instant's Gaussian just reach the ball, and the log of the mean of their kernels."""
    columns = paths.columns(times)
    variances, axes = np.linalg.eigh(columns[..., 1:] @ columns[..., 1:].transpose(0, 2, 1))
    variances, squares = variances.clip(0), np.einsum("tij,ti->tj", axes, columns[..., 0]) ** 2
    low = np.full(len(times), math.log(1e-6 / paths.radius**2))
    high = np.log(1e13 / (variances.sum(axis=1) + 1e-4 * paths.radius**2))
    for _ in range(24):
        middle = 0.5 * (low + high)
        gains = 1 / (1 + np.exp(middle)[:, None] * variances)
        outside = (gains * gains * squares + floor * gains * variances).sum(axis=1) > paths.radius**2
        low, high = np.where(outside, middle, low), np.where(outside, high, middle)
    multipliers = np.exp(low)
    gains = 1 / (1 + multipliers[:, None] * variances)
    distances = multipliers * ((gains * squares).sum(axis=1) - paths.radius**2)
    return multipliers, distances, 0.5 * np.log(gains).sum(axis=1)


def instants(paths):
    """An even grid, refined three times around the dips of the distance."""
    times = np.unique([*np.linspace(0, paths.horizon, 1500), *paths.starts])
    for _ in range(3):
        distances = np.pad(_leaning(paths, times, 0)[1], 1, constant_values=np.inf)
        dips = np.flatnonzero((distances[1:-1] < distances[:-2]) & (distances[1:-1] <= distances[2:]))
        dips = dips[np.argsort(distances[dips + 1])[:12]]
        ends = times[(dips - 2).clip(0)], times[(dips + 2).clip(max=len(times) - 1)]
        times = np.unique([*times, *np.linspace(*ends, 49).ravel()])
    return times


def min_mahalanobis(estimate):
    paths = Paths(estimate)
    return math.sqrt(max(_leaning(paths, instants(paths), 0)[1].min(), 0))


def rare_event(estimate, samples=8000, seed=0, parts=250):
    """WPC and its standard error."""
    rng, paths = np.random.default_rng(seed), Paths(estimate)
    times = instants(paths)
    multipliers, distances, squeeze = _leaning(paths, times, 0.5)
    # By the chance of contact per time, per node, and per distance travelled, so that no kind of contact is starved.
    chance = np.exp(squeeze - 0.5 * distances - (squeeze - 0.5 * distances).max())
    travel = np.linalg.norm(np.gradient(paths.columns(times), axis=0), axis=(1, 2)) * np.sqrt(multipliers)
    odds = sum(part / part.sum() for part in (chance * np.gradient(times), chance, chance * travel + 1e-300))
    # Between the nodes too, since contact may be briefer than their spacing.
    picked = np.interp((np.arange(parts) + 0.5) / parts * odds.sum(), np.cumsum(odds) - 0.5 * odds, times)
    columns, multipliers = paths.columns(picked), _leaning(paths, picked, 0.5)[0]
    means, rows = columns[..., 0], columns[..., 1:]
    precisions = np.eye(paths.dimension) + multipliers[:, None, None] * rows.transpose(0, 2, 1) @ rows
    centres = -np.linalg.solve(precisions, (multipliers[:, None] * np.einsum("kac,ka->kc", rows, means))[..., None])
    roots = np.linalg.cholesky(precisions).transpose(0, 2, 1)
    draws = rng.standard_normal((parts, paths.dimension, samples // parts))
    z = (centres + np.linalg.solve(roots, draws)).transpose(0, 2, 1).reshape(-1, paths.dimension)
    hit = np.isfinite(paths.first_contacts(z))
    whitened = roots @ (z[hit].T - centres)
    log_mixture = np.log(np.einsum("kii->ki", roots)).sum(axis=1)[:, None] - 0.5 * (whitened**2).sum(axis=1)
    weights = np.zeros(len(z))
    weights[hit] = parts * np.exp(-0.5 * (z[hit] ** 2).sum(axis=1) - logsumexp(log_mixture, axis=0))
    largest = weights.max() + 1e-300
    return weights.mean(), largest * (weights / largest).std() / math.sqrt(len(z))


def influx(estimate, points=400):
    """The expected number of entries. Every position sigma must stay above about a third of the radius."""
    paths = Paths(estimate)
    times = instants(paths)
    height, angle = 1 - (2 * np.arange(points) + 1) / points, np.pi * (3 - math.sqrt(5)) * np.arange(points)
    normals = np.array([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
    position, velocity = paths.columns(times), paths.columns(times, rates=True)
    basis, root = np.linalg.qr(position[..., 1:].transpose(0, 2, 1))
    white = np.linalg.solve(root.transpose(0, 2, 1), paths.radius * normals - position[..., :1])
    density = np.exp(-0.5 * (white**2).sum(axis=1)) / (np.abs(np.linalg.det(root))[:, None] * (2 * np.pi) ** 1.5)
    explained = velocity[..., 1:] @ basis
    rest = velocity[..., 1:] - explained @ basis.transpose(0, 2, 1)
    inward = -((velocity[..., :1] + explained @ white) * normals).sum(axis=1)
    sigma = np.linalg.norm(rest.transpose(0, 2, 1) @ normals, axis=1) + 1e-100
    speed = inward * ndtr(inward / sigma) + sigma * np.exp(-0.5 * (inward / sigma) ** 2) / math.sqrt(2 * np.pi)
    return np.trapezoid(4 * np.pi * paths.radius**2 * (density * speed).mean(axis=1), times)
