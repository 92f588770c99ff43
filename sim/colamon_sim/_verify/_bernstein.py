"""Bernstein's results."""

from collections.abc import Iterator

import numpy as np

import colamon
from colamon_sim import studies
from colamon_sim._verify._report import Figure, Finding, Line, Panel, number, statement, tally
from colamon_sim.studies._arguments import Array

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
SWEEP = np.geomspace(0.1, 300, 200)

# The paper leaves the orbit to Curtis's example 7.4: circular, 300 km up.
RENDEZVOUS_MEAN_MOTION = 0.00115691  # rad/s
RENDEZVOUS_STATE = (20e3, 20e3, 20e3, 9.30458, -46.7472, 7.98343)  # m, m/s
RENDEZVOUS_VARIANCE = 3000.0  # m^2
HOUR = 3600.0


def _scenario(j: int) -> tuple[list[int], Array]:
    """Eq. 19, whose exponent is a matrix power."""
    return [j, 2 * j, j + (-1) ** j], j / 2 * np.linalg.matrix_power(BASE, j)


def table_1() -> Iterator[Finding]:
    for j, row in TABLE_1.items():
        for radius, published in zip(RADII, row, strict=True):
            yield number(f"Table 1: j = {j}, q = {radius}", published, colamon.kpc(*_scenario(j), radius))


def short_encounter() -> Iterator[Finding]:
    cov = [[9, 37, 18], [37, 165, 68], [18, 68, 86]]
    yield number("short-encounter example (Eq. 25)", "0.038", colamon.pc2d([5, 10, 15], [-2, 0, 3], cov, 5))


def box_bound() -> Iterator[Finding]:
    variances = np.array([3.52, 1.59, 0.45])
    case = np.sqrt(variances) * [-1.06, 0.55, 1.86], np.diag(variances), 2
    yield number("Fig. 5: probability", "0.196", colamon.kpc(*case))
    yield number("Fig. 5: box bound", "0.351", colamon.box_bound(*case))

    exact = np.array([colamon.kpc(*_scenario(j), SWEEP) for j in TABLE_1])
    excess = np.array([colamon.box_bound(*_scenario(j), SWEEP) for j in TABLE_1]) - exact
    yield tally("the box bound is not below the probability", excess >= -1e-9)
    least, second = excess.max(axis=1).min(), excess[1].max()
    yield statement("Fig. 4: greatest excess, in each scenario", "above 0.1", f"{least:.3f} or more", holds=least > 0.1)
    computed = f"{second:.3f} at q = {SWEEP[excess[1].argmax()]:.1f}"
    yield statement("Fig. 4: greatest excess for j = 2", "above 0.2, q near 6", computed, holds=second > 0.2)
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


STUDIES = (table_1, short_encounter, box_bound, rendezvous)
