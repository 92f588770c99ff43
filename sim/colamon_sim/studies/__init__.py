"""The five papers' methods as a library for studies.

Functions take one case or a batch along leading axes, and raise a ValueError that names a bad
argument. Exact KPC, its bounds and the distance quantiles are in `colamon` itself, and
Coppola's integral is the `flux` method of `colamon.Assessor`.
"""

from colamon_sim.studies._indicators import contour_distance, correlation_index, equivalent_sigmas, projection_kpc
from colamon_sim.studies._influx import influx_rate
from colamon_sim.studies._linear import cw_matrix, propagate
from colamon_sim.studies._mss import mss_waveform, sample_waveform, shell_sample
from colamon_sim.studies._orbits import ClosedOrbit, indicator_cases
from colamon_sim.studies._screening import alarm_rate, screening_bounds
from colamon_sim.studies._sphere import d0, sphere_points
from colamon_sim.studies._springs import shell_study, spring_example

__all__ = [
    "ClosedOrbit",
    "alarm_rate",
    "contour_distance",
    "correlation_index",
    "cw_matrix",
    "d0",
    "equivalent_sigmas",
    "indicator_cases",
    "influx_rate",
    "mss_waveform",
    "projection_kpc",
    "propagate",
    "sample_waveform",
    "screening_bounds",
    "shell_sample",
    "shell_study",
    "sphere_points",
    "spring_example",
]
