"""One assessment, from estimate to risk."""

from .._abi.codes import Status
from .kernel import Pointer, Record, kernel
from .memory import view
from .path import SEGMENT
from .problem import PROBLEM, pose
from .propagate import propagate


@kernel
def assess(settings: Record, estimate: Record, memory: Pointer, size: int, risk: Record) -> int:
    problem = view(memory, 0, PROBLEM, (1,))[0]
    status = pose(settings, estimate, problem)
    if status == Status.OK:
        status, _ = propagate(problem, view(memory, 8192, SEGMENT, (100,)))
    return status.value
