"""The core's branch-free elementary functions, against SciPy's."""

import numba
import numpy as np
import pytest
from scipy import special

from colamon._core.numerics import elementary
from colamon._core.numerics.lanes import WIDTH, load, store

RNG = np.random.default_rng(0)


def on_lanes(function, x):
    @numba.njit
    def apply(x, result):
        for first in range(0, x.size, WIDTH):
            store(result, first, function(load(x, first)))

    result = np.empty_like(x)
    apply(x, result)
    return result


@pytest.mark.parametrize(
    ("function", "truth", "x", "relative", "absolute"),
    [
        (elementary.exp, np.exp, RNG.uniform(-708, 709, 8000), 5e-16, 0),
        (elementary.log, np.log, np.exp(RNG.uniform(-700, 700, 8000) * RNG.uniform(0, 1, 8000) ** 9), 1e-15, 0),
        (elementary.normal_tail, lambda x: special.ndtr(-x), RNG.uniform(-9, 37, 8000), 1e-12, 0),
        (
            elementary.normal_tail_inverse,
            lambda p: -special.ndtri(p),
            np.exp(-(RNG.uniform(0, 26, 8000) ** 2)),
            0,
            1e-8,
        ),
    ],
    ids=["exp", "log", "normal_tail", "normal_tail_inverse"],
)
def test_accuracy_is_as_documented(function, truth, x, relative, absolute):
    np.testing.assert_allclose(on_lanes(function, x), truth(x), rtol=relative, atol=absolute)


@pytest.mark.parametrize(("part", "truth"), [(0, np.sin), (1, np.cos)])
def test_sincos(part, truth):
    x, sincos = RNG.uniform(-1e7, 1e7, 8000), elementary.sincos
    np.testing.assert_allclose(on_lanes(numba.njit(lambda x: sincos(x)[part]), x), truth(x), rtol=0, atol=5e-16)
