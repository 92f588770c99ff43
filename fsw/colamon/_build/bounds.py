"""For fuzzing: makes every array access of the kernels stop the process if it is out of bounds."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .._core.numerics import lanes


def _trap_unless_within(context: Any, builder: Any, index: Any, length: Any, axis: int | None = None) -> None:
    """In place of Numba's own check, which reports through Python."""
    outside = builder.or_(builder.icmp_signed("<", index, index.type(0)), builder.icmp_signed(">=", index, length))
    with cgutils.if_unlikely(builder, outside):
        trap = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.VoidType(), []), "llvm.trap")
        builder.call(trap, [])


def trap_out_of_bounds() -> None:
    """Call before any kernel is compiled, with NUMBA_BOUNDSCHECK set."""
    unchecked = lanes._location

    def location(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
        size = context.make_array(kind)(context, builder, array).nitems
        _trap_unless_within(context, builder, start, builder.sub(size, size.type(lanes.WIDTH - 1)))
        return unchecked(context, builder, kind, array, start)

    cgutils.do_boundscheck = _trap_unless_within
    lanes._location = location
