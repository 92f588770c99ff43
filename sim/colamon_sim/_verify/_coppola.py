"""Coppola's results, from the monitor's `flux` method.

alfano.jsonl holds cases 3, 4, 8, 10 and 11 of Alfano, "Satellite Conjunction Monte Carlo Analysis" (AAS 09-233), as
estimates. The numbers derive from the inputs in NASA's CARA Analysis Tools (github.com/nasa/CARA_Analysis_Tools).
"""

import json
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import colamon
from colamon._abi.earth import MU
from colamon_sim import studies
from colamon_sim._verify._report import Figure, Finding, Line, Panel, number
from colamon_sim.studies._arguments import Array

TITLE = "Coppola: Including Velocity Uncertainty in the Probability of Collision"

# Table 1: the time that splits case 3's window [s], PI before it, and P0 at it.
TABLE_1 = {
    -1.0: ("0.004367", "0.004387"),
    -0.8: ("0.041028", "0.040762"),
    -0.6: ("0.073343", "0.073219"),
    -0.4: ("0.089232", "0.089098"),
    -0.2: ("0.097368", "0.097230"),
    0.0: ("0.100170", "0.099778"),
    0.2: ("0.100422", "0.097219"),
    0.4: ("0.100424", "0.089086"),
    0.6: ("0.100424", "0.073309"),
    0.8: ("0.100424", "0.040578"),
    1.0: ("0.100424", "0.003301"),
}
# Table 2: half the window [s], and P0 + PI.
TABLE_2 = {4: (21600, "0.073643"), 8: (10135, "0.035201"), 10: (14400, "0.364002"), 11: (1420, "0.004320")}
# Case 3's total by Simpson's rule at the paper's step [s], and at a tenth of it.
STEP, AT_STEP, CONVERGED = 0.1, "0.100424", "0.100287"
MONTE_CARLO = "0.100846"  # Alfano's, for case 3

# The paper's P0 comes from a fixed quadrature, and its PI from time steps that it says cost up to half a percent.
P0_TOLERANCE = 1e-3
PI_TOLERANCE = 0.01
# The monitor's sampling error must be small beside what the paper's own error leaves of that tolerance: a third of it
# in Table 1, and a fifth in case 11. The budget is only there to be ample.
SETTINGS = {"method": "flux", "dynamics": "kepler", "max_samples": 1 << 24}
TABLE_1_ACCURACY, TABLE_2_ACCURACY = 1e-3, 5e-4
# Case 3's influx is over this long [s] either side of closest approach.
PULSE = 1.6


def _alfano(case: int) -> dict[str, Any]:
    lines = resources.files(__package__).joinpath("alfano.jsonl").read_text(encoding="utf-8").splitlines()
    return next(estimate for estimate in map(json.loads, lines) if estimate["deputy"] == f"alfano-{case}")


def table_1() -> Iterator[Finding]:
    assessor, estimate = colamon.Assessor(**SETTINGS, accuracy=TABLE_1_ACCURACY), _alfano(3)
    wave = assessor.waveform(estimate, list(TABLE_1))
    for (t, (before, at)), kpc in zip(TABLE_1.items(), wave.kpc, strict=True):
        # A window of its own, since a waveform's sampling error is relative to its last value.
        entries = assessor.assess({**estimate, "horizon": t - estimate["t"]}).wpc
        yield number(f"Table 1: PI up to {t:+.1f} s", before, entries, PI_TOLERANCE)
        yield number(f"Table 1: P0 at {t:+.1f} s", at, kpc, P0_TOLERANCE)
    yield number("case 3: P0 + PI, converged", CONVERGED, wave.risk.wpc, PI_TOLERANCE)


def table_2() -> Iterator[Finding]:
    assessor = colamon.Assessor(**SETTINGS, accuracy=TABLE_2_ACCURACY)
    panels = []
    for case, (half, published) in TABLE_2.items():
        wave = assessor.waveform(_alfano(case), np.linspace(-half, half, 101))
        total = wave.kpc[0] + wave.entries - wave.entries[0]  # case 10's estimate is from before the window
        yield number(f"Table 2: P0 + PI of case {case}", published, total[-1], PI_TOLERANCE)
        lines = [Line("P0 + PI", wave.t, total), Line("KPC", wave.t, wave.kpc)]
        lines.append(Line("published", [half], [float(published)], "ko"))
        panels.append(Panel(f"case {case}", "time from closest approach [s]", "probability", lines))
    yield Figure("coppola-long-encounters", "Alfano's long encounters (Table 2)", panels)


def short_encounter() -> Iterator[Finding]:
    """Case 3 by the paper's own rule in time. Over its few seconds in GEO, CW dynamics are enough."""
    estimate = _alfano(3)
    dynamics = studies.cw_matrix(np.sqrt(MU / np.linalg.norm(estimate["chief_state"][:3]) ** 3))

    def gaussians(times: ArrayLike) -> tuple[Array, Array]:
        return studies.propagate(estimate["state"], estimate["cov"], np.subtract(times, estimate["t"]), dynamics)

    times = np.linspace(-PULSE, PULSE, 2 * round(PULSE / STEP) + 1)
    rate = np.asarray(studies.influx_rate(*gaussians(times), estimate["hbr"]))
    total = STEP / 3 * (rate[:-1:2] + 4 * rate[1::2] + rate[2::2]).sum()
    yield number(f"case 3: influx by Simpson's rule at {STEP} s", AT_STEP, total, P0_TOLERANCE)
    (mean,), (cov,) = gaussians([0.0])
    pc = colamon.pc2d(mean[:3], mean[3:], cov[:3, :3], estimate["hbr"])
    yield number("case 3: 2-D Pc against Monte Carlo", MONTE_CARLO, pc, PI_TOLERANCE)
    panel = Panel(
        "", "time from closest approach [s]", "entries per second", [Line(f"every {STEP} s", times, rate, "o-")]
    )
    yield Figure("coppola-influx", "The influx rate of case 3 (after Fig. 2)", [panel])


STUDIES = (table_1, table_2, short_encounter)
