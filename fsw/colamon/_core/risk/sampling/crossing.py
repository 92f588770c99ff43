"""Takes eight sampled paths across a link, from one segment's variables to its neighbour's."""

from ...dynamics.path import MAX_CARRIED, MAX_INPUTS, STATE_DIMENSION
from ...numerics.kernel import Array, Record, inline
from ...numerics.lanes import Mask, splat, where
from ...numerics.memory import stack
from .deck import deal


@inline
def link_times(segment: Record, old: Array, new: Array) -> None:
    """The next segment's state, from all of the link's inputs."""
    link = segment.link
    a = b = c = d = e = f = splat(0.0)
    for k in range(segment.inputs):
        a, b, c = a + link[0, k] * old[k], b + link[1, k] * old[k], c + link[2, k] * old[k]
        d, e, f = d + link[3, k] * old[k], e + link[4, k] * old[k], f + link[5, k] * old[k]
    new[0], new[1], new[2], new[3], new[4], new[5] = a, b, c, d, e, f
    if segment.carried > STATE_DIMENSION:
        a = b = c = splat(0.0)
        for k in range(segment.inputs):
            a, b, c = a + link[6, k] * old[k], b + link[7, k] * old[k], c + link[8, k] * old[k]
        new[6], new[7], new[8] = a, b, c


@inline
def forward(segment: Record, cuts: Array, first: int, moving: Mask, z: Array) -> None:
    """Replace z by the next segment's variables, in the lanes that are `moving`."""
    old, new = stack(splat(0.0), MAX_INPUTS), stack(splat(0.0), MAX_CARRIED)
    for k in range(segment.inputs):
        old[k] = z[1 + k] if k < segment.columns - 1 else deal(cuts, k, first)
    link_times(segment, old, new)
    for k in range(segment.carried):
        z[1 + k] = where(moving, new[k], old[k])
    for k in range(segment.carried, segment.columns - 1):
        z[1 + k] = where(moving, deal(cuts, k, first), old[k])


@inline
def backward(segment: Record, cuts: Array, first: int, moving: Mask, state: Array, z: Array) -> None:
    """Draw this segment's z given the next one's `state`, and replace that by its own in the lanes that are `moving`.

    The draw is a free one, w, with its part along the link's rows replaced: w + link' (state - link w).
    """
    free, gap, link = stack(splat(0.0), MAX_INPUTS), stack(splat(0.0), MAX_CARRIED), segment.link
    for k in range(segment.inputs):
        free[k] = deal(cuts, k, first)
    link_times(segment, free, gap)
    for k in range(segment.carried):
        gap[k] = state[k] - gap[k]
    a, b, c, d, e, f = gap[0], gap[1], gap[2], gap[3], gap[4], gap[5]
    for k in range(segment.columns - 1):
        total = free[k] + link[0, k] * a + link[1, k] * b + link[2, k] * c
        z[1 + k] = total + link[3, k] * d + link[4, k] * e + link[5, k] * f
    if segment.carried > STATE_DIMENSION:
        a, b, c = gap[6], gap[7], gap[8]
        for k in range(segment.columns - 1):
            z[1 + k] = z[1 + k] + link[6, k] * a + link[7, k] * b + link[8, k] * c
    for k in range(segment.carried):
        state[k] = where(moving, z[1 + k], state[k])
