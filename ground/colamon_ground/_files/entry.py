"""What the readers give: estimates with their places, and remarks about the input."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_DIAGONALS = {
    **{size * size: [i * (size + 1) for i in range(6)] for size in (6, 9)},
    **{size * (size + 1) // 2: [i * (i + 3) // 2 for i in range(6)] for size in (6, 9)},
}


class Entry(NamedTuple):
    """One estimate, and where in its file it stands."""

    where: str
    estimate: dict[str, Any]
    time: str | None = None  # its date, in a log that has dates


class Remark(NamedTuple):
    """Something that the user should know of the input, though nothing was refused."""

    text: str
    doubt: bool = True  # it may have changed a result


class Restart(NamedTuple):
    """The source started again, and told the monitors to forget everything."""


def sigmas(estimate: Mapping[str, Any]) -> list[float]:
    """The six sigmas of an estimate that has been assessed, in whichever form it gives them."""
    cov = estimate.get("cov")
    if cov is None:
        return [float(sigma) for sigma in estimate["sigma"]]
    variances = [cov[i][i] for i in range(6)] if len(cov) <= 9 else [cov[i] for i in _DIAGONALS[len(cov)]]
    return [math.sqrt(variance) if variance > 0 else 0.0 for variance in variances]
