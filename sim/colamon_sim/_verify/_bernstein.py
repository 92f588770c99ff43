"""Bernstein's results."""

import itertools
from collections.abc import Iterator

import numpy as np

import colamon
from colamon_sim import studies
from colamon_sim._verify._report import REPRODUCED, Check, Figure, Finding, Line, Panel, number, statement, tally
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._numerics import normal_cdf

TITLE = "Bernstein: Computing the Instantaneous Collision Probability (LLNL-TR-863984)"

RADII = (3, 4, 5)
TABLE_1 = {
    1: ("0.647", "0.913", "0.989"),
    2: ("0.043", "0.120", "0.256"),
    3: ("0.025", "0.053", "0.096"),
    4: ("0.008", "0.016", "0.028"),
    5: ("0.005", "0.010", "0.017"),
}
BASE = np.array([[1, 0.5, 0.25], [0.5, 2, -0.7], [0.25, -0.7, 3]])
# Fig. 5's caption: nu, then lambda, each to two decimals.
FIGURE_5 = np.array([-1.06, 0.55, 1.86, 3.52, 1.59, 0.45])
SWEEP = np.geomspace(0.1, 300, 200)
NOT_EQUATION_34 = (
    "Eq. 34 written out gives the same bound, and Table 1 confirms these scenarios' probabilities, "
    "so the figure was drawn with some looser bound. The paper does not show which."
)

# The paper leaves the orbit to Curtis's example 7.4: circular, 300 km up.
RENDEZVOUS_MEAN_MOTION = 0.00115691  # rad/s
RENDEZVOUS_STATE = (20e3, 20e3, 20e3, 9.30458, -46.7472, 7.98343)  # m, m/s
RENDEZVOUS_VARIANCE = 3000.0  # m^2
HOUR = 3600.0


def _scenario(j: int) -> tuple[list[int], Array]:
    """Eq. 19, whose exponent is a matrix power."""
    return [j, 2 * j, j + (-1) ** j], j / 2 * np.linalg.matrix_power(BASE, j)


def table_1() -> Iterator[Check]:
    for j, row in TABLE_1.items():
        for radius, published in zip(RADII, row, strict=True):
            yield number(f"Table 1: j = {j}, q = {radius}", published, colamon.kpc(*_scenario(j), radius))


def short_encounter() -> Iterator[Finding]:
    cov = [[9, 37, 18], [37, 165, 68], [18, 68, 86]]
    yield number("short-encounter example (Eq. 25)", "0.038", colamon.pc2d([5, 10, 15], [-2, 0, 3], cov, 5))


def _figure_5(inputs: Array) -> tuple[Array, Array, float]:
    nu, variances = inputs[..., :3], inputs[..., 3:]
    return np.sqrt(variances) * nu, variances[..., None] * np.eye(3), 2.0


def timed_case() -> Iterator[Finding]:
    yield number("Fig. 5: probability", "0.196", colamon.kpc(*_figure_5(FIGURE_5)))
    bound = colamon.box_bound(*_figure_5(FIGURE_5))
    corners = FIGURE_5 + np.array(list(itertools.product((-0.005, 0.005), repeat=FIGURE_5.size)))
    span = colamon.box_bound(*_figure_5(corners))
    yield statement(
        "Fig. 5: box bound, to the inputs' rounding",
        "0.351",
        f"{bound:.6g}",
        holds=span.min() <= 0.351 <= span.max(),
        note=f"The inputs are printed to two decimals; within those it is {span.min():.4f} to {span.max():.4f}.",
    )


def _equation_34(j: int) -> Array:
    mean, cov = _scenario(j)
    variances, axes = np.linalg.eigh(cov)
    sides = (np.multiply.outer([1, -1], SWEEP)[..., None] - mean @ axes) / np.sqrt(variances)
    return np.asarray(np.subtract(*normal_cdf(sides)).prod(axis=-1))


def box_bound() -> Iterator[Finding]:
    exact = np.array([colamon.kpc(*_scenario(j), SWEEP) for j in TABLE_1])
    bound = np.array([colamon.box_bound(*_scenario(j), SWEEP) for j in TABLE_1])
    excess = bound - exact
    yield tally("the box bound is not below the probability", excess >= -1e-9)
    least, second = excess.max(axis=1).min(), excess[1].max()
    where = f"{second:.3f} at q = {SWEEP[excess[1].argmax()]:.1f}"
    as_printed = np.allclose(bound, [_equation_34(j) for j in TABLE_1], rtol=0, atol=1e-9)
    confirmed = as_printed and all(check.verdict == REPRODUCED for check in table_1())
    for check in (
        statement("Fig. 4: greatest excess, in each scenario", "above 0.1", f"{least:.3f} or more", holds=least > 0.1),
        statement("Fig. 4: greatest excess for j = 2", "above 0.2, q near 6", where, holds=second > 0.2),
    ):
        yield check.unless(NOT_EQUATION_34, confirmed=confirmed)
    panels = [
        Panel("", "q", label, [Line(f"j = {j}", SWEEP, row) for j, row in zip(TABLE_1, rows, strict=True)], log="x")
        for label, rows in (("probability", exact), ("box bound less probability", excess))
    ]
    yield Figure("bernstein-scenarios", "The five synthetic scenarios (Figs. 1, 4)", panels)


def rendezvous() -> Iterator[Finding]:
    hours = np.linspace(0.0, 8.5, 511)
    start = np.diag([RENDEZVOUS_VARIANCE] * 3 + [0.0] * 3)
    mean, cov = studies.propagate(RENDEZVOUS_STATE, start, hours * HOUR, studies.cw_matrix(RENDEZVOUS_MEAN_MOTION))
    distance = np.linalg.norm(mean[:, :3], axis=1)
    yield number("Eq. 33: hours to closest approach", "8.0", hours[distance.argmin()])
    lines = [Line("mean path", hours, distance / 1e3, "k-")] + [
        Line(f"{share:.0%} quantile", hours, colamon.distance_quantile(mean[:, :3], cov[:, :3, :3], share) / 1e3)
        for share in (0.05, 0.95)
    ]
    yield Figure("bernstein-rendezvous", "Distance in a rendezvous (Fig. 3)", [Panel("", "hours", "km", lines)])


STUDIES = (table_1, short_encounter, timed_case, box_bound, rendezvous)
