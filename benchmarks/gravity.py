"""What the gravity field adds to the time of a whole assessment."""

from functools import partial

from colamon import Assessor

from .assessment import _in_turns, _with_j2
from .common import WINDOWS, Row

SAMPLED, SCREENED = "3D.005", "ei-200m"


def measure() -> list[Row]:
    assessor, rows = Assessor(), []
    for name in (SAMPLED, SCREENED):
        j2 = _with_j2(WINDOWS[name]["estimate"])
        cases = {"j2": j2, "field": j2 | {"dynamics": "field", "earth_angle": 1.0}}
        time = _in_turns({model: (partial(assessor.assess, case), 20) for model, case in cases.items()})
        ratio = time["field"] / time["j2"]
        result = f"{ratio:.2f} times ({1e6 * time['field']:.0f} µs against {1e6 * time['j2']:.0f} µs)"
        rows.append(Row(f"`field` against `j2`, on `{name}`", result, "at most 3 times", ratio <= 3))
    return rows
