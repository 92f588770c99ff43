"""Solves x'' = f(x, t) over one segment by Lobatto collocation, with the eight nodes in the eight lanes.

Picard's iteration evaluates f at all nodes at once and integrates the polynomial through those values twice.
"""

import numpy as np
from numpy.polynomial import legendre

from ..numerics.kernel import Array, inline
from ..numerics.lanes import Lanes, load
from ..numerics.matrix3 import Vector, add_scaled
from .path import NODES, TERMS

# Sweep k leaves (sqrt(2) * angle)^(2k + 2) / (2k + 2)! of the motion. At the longest step, this many leave 1e-15.
SWEEPS = 8


def _integrals(times: int) -> Array:
    """Row j holds the repeated integral, up to each node, of the polynomial that is 1 at node j. The span is 1."""
    basis = np.linalg.inv(legendre.legvander(NODES, TERMS - 1))
    integrals = legendre.legval(NODES, legendre.legint(basis, times, lbnd=-1.0, scl=0.5))
    integrals[:, 0] = 0.0
    return np.ascontiguousarray(integrals)


_ONCE, _TWICE = _integrals(1), _integrals(2)


@inline
def _weigh(integrals: Array, values: Lanes) -> Lanes:
    """Two sums run side by side, which halves the latency."""
    even, odd = load(integrals, 0) * values[0], load(integrals, TERMS) * values[1]
    for node in range(2, TERMS, 2):
        even += load(integrals, node * TERMS) * values[node]
        odd += load(integrals, (node + 1) * TERMS) * values[node + 1]
    return even + odd


@inline
def _integrate(integrals: Array, values: Vector) -> Vector:
    return _weigh(integrals, values[0]), _weigh(integrals, values[1]), _weigh(integrals, values[2])


@inline
def coast(position: Vector, velocity: Vector, span: float) -> Vector:
    """The positions at the nodes without any force."""
    return add_scaled(position, velocity, (load(NODES, 0) + 1.0) * (0.5 * span))


@inline
def sweep(coasting: Vector, acceleration: Vector, span: float) -> Vector:
    """The positions at the nodes under these accelerations."""
    return add_scaled(coasting, _integrate(_TWICE, acceleration), span * span)


@inline
def velocities(velocity: Vector, acceleration: Vector, span: float) -> Vector:
    """The velocities at the nodes, from the one at the start."""
    return add_scaled(velocity, _integrate(_ONCE, acceleration), span)


@inline
def last(nodes: Vector) -> Vector:
    return nodes[0][TERMS - 1], nodes[1][TERMS - 1], nodes[2][TERMS - 1]
