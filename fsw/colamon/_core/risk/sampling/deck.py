"""Normal variables for the noise of sampled paths, dealt from a shuffled table.

There are too many for the lattice, and they only decide how often and how long a path is in contact. Each takes a row
of the table, cut at a random place. A row holds a value from every stratum, so a batch is a Latin hypercube in them.
"""

import random
from statistics import NormalDist

import numpy as np

from ...numerics.kernel import Array, inline, kernel
from ...numerics.lanes import WIDTH, Lanes, load
from .lattice import BATCH, scramble

CARDS = 2048
ROWS = CARDS // BATCH
ROW_LENGTH = BATCH + WIDTH  # its start again at its end, so that eight lanes can be read from any place
_CUT_BITS = CARDS.bit_length() - 1


def _table() -> np.ndarray:
    cards = np.array([NormalDist().inv_cdf((k + 0.5) / CARDS) for k in range(CARDS)])
    keys = random.Random(0)  # its `random` gives the same numbers in every version of Python
    rows = [(cards / cards.std())[row::ROWS][np.argsort([keys.random() for _ in range(BATCH)])] for row in range(ROWS)]
    return np.array([np.concatenate([row, row[:WIDTH]]) for row in rows])


_TABLE = _table()


@kernel
def cut(batch: int, turn: int, cuts: Array) -> None:
    """Cut the table once for each variable: a row's start, and a place in it. Each turn of each batch cuts afresh."""
    seed = scramble((batch << 32) + turn)
    for variable in range(cuts.shape[0]):
        bits = scramble(seed + variable)
        cuts[variable, 0], cuts[variable, 1] = (bits & (ROWS - 1)) * ROW_LENGTH, bits >> _CUT_BITS


@inline
def deal(cuts: Array, variable: int, first: int) -> Lanes:
    """One variable of the eight samples from `first` on."""
    return load(_TABLE, cuts[variable, 0] + ((cuts[variable, 1] + first) & (BATCH - 1)))
