"""Modenini, Curzi and Locarini's results."""

from collections.abc import Iterator

import numpy as np

import colamon
from colamon_sim import studies
from colamon_sim._verify._report import Figure, Finding, Line, Panel, number, statement, tally
from colamon_sim.studies._arguments import Array

TITLE = "Modenini, Curzi and Locarini: Collision Probability, Mahalanobis Distance and Confidence Intervals"

# Table 1 as printed: sigma x, sigma y, radius and miss distance [km] and angle [deg]; then Pc by each method.
TABLE_1 = {
    "1595": (("0.300", "0.013", "5.550e-3", "0.112", "18.2"), ("1.291e-4", "1.148e-4", "1.142e-4")),
    "293": (("0.179", "0.010", "1.486e-2", "0.609", "-0.45"), ("1.632e-4", "2.229e-4", "1.949e-4")),
    "1875": (("0.289", "0.010", "1.044e-2", "0.637", "-2.57"), ("7.183e-5", "4.032e-5", "3.852e-5")),
}
# Its first row, R / |C|^(1/4), which fixes sigma y to more digits than are printed.
TABLE_SIZES = {"1595": 0.088, "293": 0.344, "1875": 0.190}
# What is left of the inputs' rounding then.
TABLE_TOLERANCE = 0.025
# The one miss distance [km] that gives all three of an event's results, where the printed one gives none.
MISPRINTS = {"293": 0.600}
METHODS = ("exact (Eq. 1)", "Chan (Eq. 7)", "centre density (Eq. 9)")

RANDOM_CASES = 2000
KPC_ACCURACY = 1e-6
SAMPLES = 20_000
# A simulated rate may stray from the truth by this many standard errors: about 1 time in 30,000.
STANDARD_ERRORS = 4
# Figs. 8 and 9: the aspect ratio, and radii over the geometric mean of the sigmas.
ASPECT = 6.0
SIZES = np.array([0.05, 0.3, 1.0])
THRESHOLDS = np.array([0.5, 1.0, 2.0, 3.0])
ANGLES = np.radians([0.0, 45.0, 90.0])


def _table_methods(inputs: Array) -> Array:
    """Pc by the table's three methods, for rows of its inputs."""
    sigmas, (radius, miss, angle) = inputs[:, :2], inputs[:, 2:].T
    mean = miss[:, None] * np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    u, v = radius**2 / sigmas.prod(axis=1), ((mean / sigmas) ** 2).sum(axis=1)
    exact = colamon.kpc(mean, sigmas[:, :, None] ** 2 * np.eye(2), radius)
    chan = colamon.kpc(mean / sigmas, np.eye(2), np.sqrt(u))  # the circle of equal area, after whitening
    return np.array([exact, chan, u / 2 * np.exp(-v / 2)])


def table_1() -> Iterator[Finding]:
    for event, (printed, results) in TABLE_1.items():
        inputs = np.array(printed, dtype=float)
        mended = inputs.copy()
        mended[1] = (inputs[2] / TABLE_SIZES[event]) ** 2 / inputs[0]
        mended[3] = MISPRINTS.get(event, inputs[3])
        cause = f"Sigma y is printed too coarsely: the table's first row implies {mended[1]:.5f}."
        if event in MISPRINTS:
            cause += f" The miss distance also appears misprinted, as {printed[3]} for {mended[3]:.3f}."
        computed = _table_methods(np.array([inputs, mended]))
        for method, published, (value, better) in zip(METHODS, results, computed, strict=True):
            check = number(f"Table 1: event {event}, {method}", published, value)
            agrees = abs(better / float(published) - 1) <= TABLE_TOLERANCE
            yield check.unless(f"{cause} That gives {better:.3e}.", confirmed=agrees)


def dilution() -> Iterator[Finding]:
    miss, sigmas = 100.0, np.geomspace(15.0, 1e4, 2000)
    pc = colamon.kpc([miss, 0.0], sigmas[:, None, None] ** 2 * np.eye(2), 1.0)
    peak = pc.argmax()
    holds = (np.diff(pc[: peak + 1]) > 0).all() and (np.diff(pc[peak:]) < 0).all() and 0 < peak < pc.size - 1
    computed = f"{pc[peak]:.2e} at {sigmas[peak]:.0f} radii"
    yield statement("Fig. 2: Pc rises with sigma, then is diluted", "one maximum", computed, holds=holds)
    panel = Panel("", "sigma / radius", "probability", [Line("Pc, 100 radii apart", sigmas, pc)], log="x")
    yield Figure("modenini-dilution", "Dilution of probability (Fig. 2)", [panel])


def probability_bounds() -> Iterator[Finding]:
    random = np.random.default_rng(0)
    for size in (2, 3):
        factor = random.standard_normal((RANDOM_CASES, size, size)) * 10 ** random.uniform(-1, 2, (RANDOM_CASES, 1, 1))
        mean = (factor @ (2 * random.standard_normal((RANDOM_CASES, size, 1))))[..., 0]
        case = mean, factor @ factor.swapaxes(1, 2), 1.0
        pc, (lower, upper) = colamon.kpc(*case), colamon.kpc_bounds(*case)
        upper = np.minimum(upper, 1 - colamon.confidence(*case) + np.finfo(float).eps)
        within = (lower <= pc * (1 + KPC_ACCURACY)) & (pc <= upper * (1 + KPC_ACCURACY))
        yield tally(f"Eq. 31 bounds Pc in {size}-D, random cases", within)


def _margin(rate: float | Array) -> Array:
    return np.asarray(STANDARD_ERRORS * np.sqrt(np.maximum(rate * (1 - rate), 1 / SAMPLES) / SAMPLES))


def _simulate(sigmas: Array) -> tuple[Array, Array]:
    """The covariance, and alarm rates (sizes, thresholds, angles) for true positions on the sphere."""
    directions = np.zeros((ANGLES.size, sigmas.size))
    directions[:, 0], directions[:, -1] = np.cos(ANGLES), np.sin(ANGLES)
    radii, cov = SIZES[:, None, None], np.diag(sigmas**2)
    return cov, np.asarray(
        studies.alarm_rate(radii[..., None] * directions, cov, radii, THRESHOLDS[:, None], samples=SAMPLES)
    )


def error_rates() -> Iterator[Finding]:
    wide, thin = ASPECT**0.5, ASPECT**-0.5
    for sigmas in (np.array([wide, 1.0, thin]), np.array([wide, thin])):
        cov, alarms = _simulate(sigmas)
        missed = 1 - alarms
        bounds = studies.screening_bounds(cov, SIZES[:, None, None], THRESHOLDS[:, None])
        for name, rate, lower, upper in (
            ("false alarms", alarms, *bounds[:2]),
            ("missed detections", missed, *bounds[2:]),
        ):
            within = (rate >= lower - _margin(lower)) & (rate <= upper + _margin(upper))
            yield tally(f"{name} within the bounds in {sigmas.size}-D, simulated", within)

    misprinted = studies.screening_bounds(wide**2 * np.eye(2), SIZES[:, None, None], THRESHOLDS[:, None]).missed_lower
    check = tally("missed detections above Eq. 33's printed lower bound", missed >= misprinted - _margin(misprinted))
    reason = "Eq. 33 has sigma x where its own false-alarm bound has sigma y. With sigma y, as used above, it holds."
    yield check.unless(reason, confirmed=within.all())
    yield _error_figure(cov, alarms[..., -1])


def _error_figure(cov: Array, alarms: Array) -> Figure:
    sweep = np.linspace(0.0, 4.0, 101)
    bounds = np.array(studies.screening_bounds(cov, SIZES[:, None], sweep))
    panels = []
    for name, fixed, varying, simulated, sides in (
        ("missed detection", bounds[3, 0], bounds[2], 1 - alarms, ("upper", "lower")),
        ("false alarm", bounds[0, 0], bounds[1], alarms, ("lower", "upper")),
    ):
        lines = [Line(f"{sides[0]} bound", sweep, fixed, "k-")]
        for i, size in enumerate(SIZES):
            lines.append(Line(f"{sides[1]} bound, size {size:g}", sweep, varying[i], f"C{i}-"))
            lines.append(Line(f"simulated, size {size:g}", THRESHOLDS, simulated[i], f"C{i}o"))
        panels.append(Panel(name, "threshold [sigma]", "probability", lines))
    title = "Error rates of the screen at aspect ratio 6; size is R / |C|^(1/4) (Figs. 8, 9, corrected)"
    return Figure("modenini-errors", title, panels)


STUDIES = (table_1, dilution, probability_bounds, error_rates)
