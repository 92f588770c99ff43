"""Variances from squared errors: how well they fit, and the mixture of given ones that fits best."""

import numpy as np

from colamon_ground._fit.forecaster import Array, Mask

# Of a position and a velocity. Below these, errors are rounding.
LEAST_VARIANCES = np.repeat([1e-6, 1e-9], 3) ** 2

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_SETTLED = 0.01  # a gain in cost too small to change any choice


def surprise(ratio: Array, count: Array | float) -> Array:
    """Chi-square, of one degree of freedom, for `count` errors whose mean square is `ratio` times their variance."""
    ratio = np.maximum(ratio, np.finfo(float).tiny)
    return np.asarray(count * (ratio - 1.0 - np.log(ratio)))


def best_mixture(squares: Array, weights: Array, known: Array, parts: Array) -> tuple[Array, float]:
    """The amounts, none negative, for which `known + amounts @ parts` are the likeliest variances of Gaussian errors.

    Returns them and the cost, which is minus twice the log likelihood. The method is Fisher's scoring, from one unit
    of the first part. Other parts may be negative in places.
    """

    def cost_of(variances: Array) -> float:
        return float(weights @ (np.log(variances) + squares / variances)) if variances.min() > 0 else np.inf

    amounts, variances = np.eye(len(parts))[0], known + parts[0]
    cost = cost_of(variances)
    for _ in range(_MOST_STEPS):
        weighted = parts * (weights / variances**2)
        step = _step(weighted @ parts.T, weighted @ (squares - variances), amounts > 0)
        room = np.divide(amounts, -step, out=np.full(len(step), np.inf), where=step < 0)
        length = min(1.0, room.min())
        for _ in range(_MOST_HALVINGS):
            trial = np.where(room <= length, 0.0, amounts + length * step)
            trial_variances = known + trial @ parts
            if (gain := cost - cost_of(trial_variances)) >= 0:
                break
            length /= 2
        else:
            break
        amounts, variances, cost = trial, trial_variances, cost - gain
        if gain < _SETTLED and length < room.min():
            break
    return amounts, cost


def _step(information: Array, slope: Array, present: Mask) -> Array:
    """Newton's step, holding at zero the amounts that are there and would go below it."""
    size = np.sqrt(information.diagonal())
    free = (present | (slope > 0)) & (size > 0)
    while True:
        step = np.zeros(len(slope))
        balanced = information[np.ix_(free, free)] / np.outer(size[free], size[free])
        step[free] = np.linalg.lstsq(balanced, slope[free] / size[free], rcond=1e-12)[0] / size[free]
        held = ~present & (step < 0)
        if not held.any():
            return step
        free &= ~held
