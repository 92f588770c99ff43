"""The MSS paper's results."""

from collections.abc import Iterator

import numpy as np

from colamon_sim import studies
from colamon_sim._verify._report import Check, Figure, Finding, Line, Panel, number, statement
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._mss import CUTOFF, SHELL_SAMPLES, SHELLS
from colamon_sim.studies._numerics import normal_cdf
from colamon_sim.studies._sphere import SAMPLERS
from colamon_sim.studies._springs import EXAMPLES, LinearCase

TITLE = "Nunez Garzon and Lightsey: Mahalanobis Shell Sampling"

# Plain Monte Carlo with as many samples has a standard error of up to this; MSS must do no worse.
MONTE_CARLO_ERROR = 0.5 / np.sqrt(SHELLS * SHELL_SAMPLES)
# The paper's Monte Carlo run resolves one part in 5e7.
MONTE_CARLO_SAMPLES = 5e7
# 1 - WPC at the end. Its last digits are the rounding of a sum of 16,920 weights.
UNTOUCHED = {"1D.001": "1.6075e-11", "1D.002": "1.6105e-11"}
SUM_ROUNDING = 0.01
# Oscillations after which every Monte Carlo sample had collided, and after which KPC stays near 1.
TIMINGS = {"1D.001": (0.44, 1.25), "1D.002": (0.48, 8.789)}
NEAR_ONE = 0.9999
EXCHANGED = "Table 1 appears to list mass and stiffness the wrong way round. Exchanged, they give {:.3f}."

STUDY_SHELLS = (20, 50, 210)
STUDY_CUTOFFS = (1.0, 2.0, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0, 8.0, 10.0)
STUDY_TIMES = 101
STUDY_REPEATS = 6

POINT_COUNTS = (100, 300, 1000, 3000, 10_000)
# The ranking is of the trend in N; a few hundred points can swap neighbours.
RANKED_COUNTS = slice(2, None)
RANDOM_DRAWS = 9
RANKINGS = {4: "brauchart > roberts > marsaglia", 6: "brauchart > marsaglia > roberts"}


def shell_weights() -> Iterator[Finding]:
    sample = studies.shell_sample([0.0, 0.0], np.eye(2))
    radii = np.linalg.norm(sample.states, axis=1)
    yield number(f"probability outside {CUTOFF} sigma", "1.6115e-11", sample.outside)
    yield number("one minus the sum of the weights", "1.6115e-11", 1 - sample.weights.sum())
    yield number("samples beyond 5.9544 sigma", "2640", (radii >= 5.9544).sum())


def spring_examples() -> Iterator[Finding]:
    panels = []
    for name in EXAMPLES:
        timings = []
        for exchanged in (False, True):
            case = studies.spring_example(name, exchanged=exchanged)
            wave = studies.mss_waveform(*case)
            analytic = _analytic_kpc(case)
            turns = wave.t * np.abs(np.linalg.eigvals(case.dynamics)[0].imag) / (2 * np.pi)
            timings.append(
                [_settled(turns, wave.wpc, 1 - 1 / MONTE_CARLO_SAMPLES), _settled(turns, wave.kpc, NEAR_ONE)]
            )
            lines = [
                Line("analytic KPC", turns, analytic),
                Line("MSS KPC", turns, wave.kpc_sampled, "--"),
                Line("MSS WPC", turns, wave.wpc),
            ]
            title = f"{name}, {'mass and stiffness exchanged' if exchanged else 'Table 1 as printed'}"
            panels.append(Panel(title, "oscillations", "probability", lines))
            if not exchanged:
                error = np.sqrt(np.mean((wave.kpc_sampled - analytic) ** 2))
                claim = f"{name}: MSS against analytic KPC (RMS < {MONTE_CARLO_ERROR:.1e})"
                yield statement(claim, "agrees", f"RMS {error:.1e}", holds=error < MONTE_CARLO_ERROR)
                yield number(f"{name}: final 1 - WPC", UNTOUCHED[name], 1 - wave.wpc[-1], SUM_ROUNDING)
        yield from _timings(name, *timings)
    yield Figure("mss-springs", "MSS on the mass-spring-damper examples (Figs. 8, 10, 14, 16)", panels)


def _analytic_kpc(case: LinearCase) -> Array:
    """Eq. V.17."""
    mean, cov = studies.propagate(case.mean, case.cov, case.times, case.dynamics)
    centre, sigma = mean[:, 0], np.sqrt(cov[:, 0, 0])
    return np.asarray(normal_cdf((case.hbr - centre) / sigma) - normal_cdf((-case.hbr - centre) / sigma))


def _settled(turns: Array, waveform: Array, level: float) -> float:
    """When the waveform rises above the level for good; infinite if it does not."""
    stays = np.logical_and.accumulate(waveform[::-1] > level)[::-1]
    return float(turns[stays.argmax()]) if stays.any() else np.inf


def _timings(name: str, printed: list[float], exchanged: list[float]) -> Iterator[Check]:
    claims = "all samples have collided", f"KPC stays above {NEAR_ONE}"
    for claim, limit, first, second in zip(claims, TIMINGS[name], printed, exchanged, strict=True):
        computed = f"{first:.3f}" if np.isfinite(first) else "never"
        check = statement(f"{name}: oscillations until {claim}", f"by {limit}", computed, holds=first <= limit)
        yield check.unless(EXCHANGED.format(second), confirmed=second <= limit)


def shells_against_cutoff() -> Iterator[Finding]:
    panels = []
    for name in EXAMPLES:
        case = studies.spring_example(name)
        case = case._replace(times=np.linspace(0.0, case.times[-1], STUDY_TIMES))
        errors = studies.shell_study(*case, shells=STUDY_SHELLS, cutoffs=STUDY_CUTOFFS, repeats=STUDY_REPEATS)
        low, high = errors[:, : STUDY_CUTOFFS.index(3.0) + 1], errors[:, STUDY_CUTOFFS.index(4.0) :]
        spread = np.max(low.max(axis=0) / low.min(axis=0)) - 1
        holds = spread < 0.25 and (np.diff(low) < 0).all()
        yield statement(
            f"{name}: up to 3 sigma, shells barely change the error", "yes", f"by {spread:.0%}", holds=holds
        )
        gain = np.min(high[:-1] / high[1:])
        claim = f"{name}: from 4 sigma, more shells lower the error"
        yield statement(claim, "yes", f"by {gain:.2f} or more", holds=gain > 1)
        best = np.take(STUDY_CUTOFFS, errors.argmin(axis=1))
        # One step of the cutoffs tried either side of the published range.
        holds = 3.5 <= best[0] <= best[-1] <= 5.5 and (errors[:, -1] > errors.min(axis=1)).all()
        claim = f"{name}: best cutoff, 20 to 210 shells, to 0.5"
        yield statement(claim, "4 to 5", f"{best[0]:g} to {best[-1]:g}", holds=holds)
        lines = [Line(f"{n} shells", STUDY_CUTOFFS, row, "o-") for n, row in zip(STUDY_SHELLS, errors, strict=True)]
        panels.append(Panel(name, "cutoff [sigma]", "RMS error of KPC", lines, log="y"))
    yield Figure("mss-shells", "Shells against cutoff (Figs. 13, 22)", panels)


def sphere_samplers() -> Iterator[Finding]:
    panels = []
    for dimension in (3, 4, 6):
        arcs = {sampler: _arcs(sampler, dimension) for sampler in SAMPLERS}
        ranked = {sampler: values[RANKED_COUNTS] for sampler, values in arcs.items()}
        claim = f"d0 on the {dimension - 1}-sphere, 1,000 to 10,000 points"
        orders = {_ranking(dict(zip(ranked, column, strict=True))) for column in zip(*ranked.values(), strict=True)}
        published = RANKINGS.get(dimension, "brauchart = roberts > marsaglia")
        yield statement(claim, published, "; ".join(sorted(orders)), holds=orders == {published})
        lines = [
            Line(sampler, POINT_COUNTS, values, style)
            for (sampler, values), style in zip(arcs.items(), ("o-", "s-", "x--"), strict=True)
        ]
        panels.append(Panel(f"{dimension - 1}-sphere", "points", "d0 [rad]", lines, log="xy"))
    yield Figure("mss-samplers", "Least angle between the samplers' points (Figs. 23, 27, 32)", panels)


def _arcs(sampler: str, dimension: int) -> list[float]:
    """d0 of the leading points of a sequence; for the random sampler, the median of several."""
    seeds = range(RANDOM_DRAWS if sampler == "marsaglia" else 1)
    points = np.array([studies.sphere_points(POINT_COUNTS[-1], dimension, sampler, seed) for seed in seeds])
    return [float(np.median(studies.d0(points[:, :count]))) for count in POINT_COUNTS]


def _ranking(arcs: dict[str, float]) -> str:
    rounded = {sampler: round(arc, 9) for sampler, arc in arcs.items()}
    ranks = sorted(set(rounded.values()), reverse=True)
    return " > ".join(" = ".join(sampler for sampler in rounded if rounded[sampler] == rank) for rank in ranks)


STUDIES = (shell_weights, spring_examples, shells_against_cutoff, sphere_samplers)
