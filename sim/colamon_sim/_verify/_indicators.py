"""The indicators paper's results, from exact KPC in place of its 3.2e8 samples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import colamon
from colamon_sim import studies
from colamon_sim._verify._report import Figure, Finding, Line, Panel, number, statement, tally
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._indicators import THREE_SIGMA_TAIL
from colamon_sim.studies._orbits import HBR, ORBITS

TITLE = "Nunez Garzon and Lightsey: Relating Collision Probability and Miss Distance Indicators"

TURNS = np.linspace(0.0, ORBITS, 501)
# KPC is drawn down to here, well below the paper's threshold of significance, 1e-7.
LEAST_DRAWN = 1e-10
# Relative accuracy of exact KPC: two values closer than this may be equal.
KPC_ACCURACY = 1e-6
FACTOR = 2.61
FACTOR_TOLERANCE = 0.05
# Cases 3D.003 to 3D.026, whose radial and cross-track motions are out of phase.
OUT_OF_PHASE = slice(2, None)
PHASES = np.arange(0, 360, 15)

MEAN, GEOMETRIC, EQUIVALENT, QUANTILE = "norm of the mean", "geometric 3-sigma", "equivalent 3-sigma", "99.73% distance"


def _times(estimate: dict[str, Any]) -> Array:
    return np.asarray(TURNS / ORBITS * estimate["horizon"])


def _paths() -> tuple[Array, Array, Array]:
    """Mean position, its covariance and mean velocity of the 26 cases, as (cases, times, ...)."""
    cases = list(studies.indicator_cases().values())
    states, covs = ([case[key] for case in cases] for key in ("state", "cov"))
    mean, cov = studies.propagate(states, covs, _times(cases[0]), studies.cw_matrix(cases[0]["mean_motion"]))
    return mean[..., :3], cov[..., :3, :3], mean[..., 3:]


def contours() -> Iterator[Finding]:
    yield number("probability within 3 sigma in 3-D", "0.9707", colamon.kpc(np.zeros(3), np.eye(3), 3.0))
    yield number("sigmas that hold 99.73% in 3-D", "3.7625", studies.equivalent_sigmas())


def projections() -> Iterator[Finding]:
    mean, cov, velocity = _paths()
    kpc = colamon.kpc(mean, cov, HBR)
    x, y, z = np.eye(3)
    normals = {"x-y": z, "x-z": y, "y-z": x, "across position": mean, "across velocity": velocity}
    projected = {name: np.asarray(studies.projection_kpc(mean, cov, HBR, normal)) for name, normal in normals.items()}
    for name, wave in projected.items():
        above = (wave >= kpc * (1 - KPC_ACCURACY)).all(axis=1) & (wave.max(axis=1) > kpc.max(axis=1))
        yield tally(f"projection {name} overestimates KPC, by case", above)

    flat, true = projected["x-y"][0], kpc[0]
    norms, peaks = np.linalg.norm(flat) / np.linalg.norm(true), flat.max() / true.max()
    yield statement(
        f"3D.001: x-y projection over KPC, to {FACTOR_TOLERANCE:.0%}",
        str(FACTOR),
        f"{norms:.2f} (norms), {peaks:.2f} (peaks)",
        holds=all(abs(ratio / FACTOR - 1) <= FACTOR_TOLERANCE for ratio in (norms, peaks)),
        note="The ratio varies over the window and the paper does not say how it took one factor, so two are shown.",
    )

    def panel(case: int, names: list[str]) -> Panel:
        lines = [Line("true KPC", TURNS, kpc[case], "k-"), *(Line(n, TURNS, projected[n][case]) for n in names)]
        return Panel(f"3D.{case + 1:03}", "orbits", "probability", lines, "y", LEAST_DRAWN)

    panels = [panel(4, list(projected)[3:]), panel(4, list(projected)[:3]), panel(0, ["x-y"])]
    yield Figure("indicators-projections", "Projection KPCs against true KPC (Figs. 4, 5, 12)", panels)


def correlations() -> Iterator[Finding]:
    mean, cov, _ = _paths()
    kpc = colamon.kpc(mean, cov, HBR)
    distances = {
        MEAN: np.linalg.norm(mean, axis=-1),
        GEOMETRIC: np.abs(studies.contour_distance(mean, cov)),
        EQUIVALENT: np.abs(studies.contour_distance(mean, cov, studies.equivalent_sigmas())),
        QUANTILE: colamon.distance_quantile(mean, cov, THREE_SIGMA_TAIL),
    }
    index = {name: np.asarray(studies.correlation_index(kpc, wave)) for name, wave in distances.items()}
    for name, values in index.items():
        mixed = values.min() < 0 < values.max()
        published, holds = ("either sign", mixed) if name == MEAN else ("negative", values.max() < 0)
        computed = f"{values.min():+.2f} to {values.max():+.2f}"
        yield statement(f"correlation index of the {name}, 26 cases", published, computed, holds=holds)
    strongest = np.all([index[QUANTILE] < index[name] for name in (MEAN, GEOMETRIC, EQUIVALENT)], axis=0)
    yield tally("the 99.73% distance has the index nearest -1", strongest)

    yield Figure(
        "indicators-distances",
        "KPC and the miss distances (Figs. 13, 14)",
        [Panel(f"3D.{i + 1:03}", "orbits", "probability", [Line("KPC", TURNS, kpc[i], "k-")]) for i in (0, 1)]
        + [
            Panel("", "orbits", "distance [m]", [Line(name, TURNS, wave[i]) for name, wave in distances.items()])
            for i in (0, 1)
        ],
    )
    lines = [Line(name, PHASES, values[OUT_OF_PHASE], "o-") for name, values in index.items()]
    panel = Panel("3D.003 to 3D.026", "radial phase [deg]", "correlation with KPC", lines)
    yield Figure("indicators-correlation", "Collision correlation index (Fig. 15)", [panel])


def monitor_waveform() -> Iterator[Finding]:
    """Fig. 16's claim, on what the monitor itself computes."""
    estimate = studies.indicator_cases()["3D.005"]
    wave = colamon.Assessor().waveform(estimate, _times(estimate))
    index = studies.correlation_index(wave.kpc, wave.miss_distance)
    yield statement("3D.005, monitor: KPC against miss_distance", "negative", f"{index:+.2f}", holds=index < 0)
    index = studies.correlation_index(wave.kpc, np.gradient(wave.wpc))
    yield statement("3D.005, monitor: KPC against the growth of WPC", "positive", f"{index:+.2f}", holds=index > 0)
    probabilities = [Line("KPC", TURNS, wave.kpc), Line("WPC", TURNS, wave.wpc)]
    panels = [
        Panel("", "orbits", "probability", probabilities),
        Panel("", "orbits", "distance [m]", [Line(QUANTILE, TURNS, wave.miss_distance)]),
    ]
    yield Figure("indicators-wpc", "The monitor's KPC, WPC and miss distance on 3D.005 (after Fig. 16)", panels)


STUDIES = (contours, projections, correlations, monitor_waveform)
