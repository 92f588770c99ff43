"""The time of one whole assessment, called from Python, against the baselines and against other cases."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from colamon import Assessor
from colamon._abi.earth import MU
from colamon._abi.limits import MAX_BURNS, SETTING_RANGES

from . import baselines
from .common import ABOUT_TENFOLD, NOISY, WINDOWS, Row, least_time

ROUNDS = 7
INCLINATION = math.radians(51.6)
STRETCHED = ("3D.005", "trailing-12m", "ei-10m", "ei-200m")
FIXED_SAMPLES = 2048


def _in_turns(calls: dict[str, tuple[Callable[[], Any], int]]) -> dict[str, float]:
    """The least time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[least_time(*call)[0] for call in calls.values()] for _ in range(ROUNDS)]
    return dict(zip(calls, np.min(rounds, axis=0), strict=True))


def _with_j2(estimate: dict[str, Any]) -> dict[str, Any]:
    radius = (MU / estimate["mean_motion"] ** 2) ** (1 / 3)
    speed = radius * estimate["mean_motion"]
    chief_state = [radius, 0.0, 0.0, 0.0, speed * math.cos(INCLINATION), speed * math.sin(INCLINATION)]
    return estimate | {"chief_state": chief_state, "dynamics": "j2"}


def _heavy(estimate: dict[str, Any]) -> float:
    """The time at the default limits of horizon, burns and samples, with an accuracy that cannot be reached."""
    horizon = SETTING_RANGES["max_horizon"].default
    burns = [{"t": k * horizon / MAX_BURNS, "dv": [0, 0, 0], "sigma": 1e-6} for k in range(MAX_BURNS)]
    heavy = _with_j2(estimate) | {"horizon": horizon, "burns": burns, "accel_sigma": 1e-10}
    return least_time(partial(Assessor(accuracy=1e-5).assess, heavy), 3)[0]


def _tenfold(estimate: dict[str, Any]) -> dict[str, Any]:
    return estimate | {"horizon": 10 * estimate["horizon"]}


def _noisy_growth(label: str, estimates: list[dict[str, Any]], assessor: Assessor) -> Row:
    ratios = []
    for estimate in estimates:
        short, long = partial(assessor.assess, estimate), partial(assessor.assess, _tenfold(estimate))
        time = _in_turns({"short": (short, 5), "long": (long, 1)})
        ratios.append(time["long"] / time["short"])
    median = float(np.median(ratios))
    result = f"{median:.1f} times" + (f" in the median, {min(ratios):.1f} to {max(ratios):.1f}" if ratios[1:] else "")
    return Row(f"ten times the horizon, {label}", result, "about tenfold at most", max(ratios) <= ABOUT_TENFOLD)


def _faster(measure: str, seconds: float, baseline: float, target: int | None) -> Row:
    ratio = baseline / seconds
    result = (
        f"{ratio:,.{0 if ratio > 20 else 1}f} times faster ({1e3 * seconds:.3g} ms against {1e3 * baseline:.3g} ms)"
    )
    if target is None:
        return Row(measure, result)
    return Row(measure, result, f"{target:,} times" if target > 1 else "as fast", ratio >= target)


def measure() -> list[Row]:
    assessor, published = Assessor(), Assessor(method="mss-paper")
    estimates = {name: case["estimate"] for name, case in WINDOWS.items()}
    standard = estimates["3D.005"]
    work = baselines.shell_workload(standard)
    np.testing.assert_allclose(baselines.in_c(work), baselines.in_numpy(work), rtol=1e-9, atol=1e-20)
    longer = {f"10x {name}": _tenfold(estimates[name]) for name in STRETCHED}
    noisy = {f"noisy {name}": case["estimate"] for name, case in NOISY.items()}
    safe = estimates["ei-200m"] | {"process_noise": 1e-5}
    cases = estimates | noisy | longer | {"j2": _with_j2(standard), "safe": safe}
    grid = np.arange(0.0, standard["horizon"], baselines.STEP)
    time = _in_turns(
        {name: (partial(assessor.assess, estimate), 10) for name, estimate in cases.items()}
        | {
            "numpy": (partial(baselines.in_numpy, work), 1),
            "c": (partial(baselines.in_c, work), 2),
            "mss-paper": (partial(published.assess, standard), 5),
            "waveforms": (partial(published.waveform, standard, grid), 2),
        }
    )
    slowest = max(estimates, key=time.__getitem__)
    spread = time[slowest] / time["3D.005"]
    growth = {name: time[f"10x {name}"] / time[name] for name in STRETCHED}
    screened, longest = assessor.assess(safe).screened, max(STRETCHED, key=lambda name: time[f"10x {name}"])
    small, large = (Assessor(max_horizon=seconds).workspace_bytes for seconds in (25_920, 259_200))
    return [
        _faster("`3D.005`, against the NumPy baseline", time["3D.005"], time["numpy"], 250),
        _faster("the same with `j2`", time["j2"], time["numpy"], 25),
        _faster("`ei-200m`, which the screen clears", time["ei-200m"], time["numpy"], 6000),
        Row(
            "`ei-200m` with `process_noise` 1e-5",
            f"{'screened' if screened else 'sampled'}, in {1e6 * time['safe']:.0f} µs",
            "screened",
            screened,
        ),
        _faster("the mean of the noisy windows", float(np.mean([time[name] for name in noisy])), time["numpy"], 60),
        Row(
            "the slowest reference window, against `3D.005`",
            f"{spread:.1f} times (`{slowest}`, {1e3 * time[slowest]:.3g} ms)",
            "at most 4 times",
            spread <= 4,
        ),
        Row("the slowest of four windows at ten times their horizon", f"{1e3 * time[f'10x {longest}']:.0f} ms"),
        Row(
            "the slowest of four windows with `j2`, 3 days, 8 burns and the whole sample budget",
            f"{1e3 * max(_heavy(estimates[name]) for name in STRETCHED):.0f} ms",
        ),
        _faster("`mss-paper` on the baseline's workload, against plain C", time["mss-paper"], time["c"], 1),
        _faster("the same with every waveform at every step", time["waveforms"], time["c"], None),
        Row(
            "ten times the horizon, without noise",
            ", ".join(f"{ratio:.1f} times on `{name}`" for name, ratio in growth.items()),
            "about tenfold at most",
            max(growth.values()) <= ABOUT_TENFOLD,
        ),
        _noisy_growth("`ei-200m` with `process_noise` 1e-7", [safe | {"process_noise": 1e-7}], assessor),
        _noisy_growth(
            f"the noisy windows at {FIXED_SAMPLES:,} samples",
            list(noisy.values()),
            Assessor(accuracy=1e-5, max_samples=FIXED_SAMPLES),
        ),
        _noisy_growth("the noisy windows at the default `accuracy`", list(noisy.values()), assessor),
        Row(
            "ten times the horizon, workspace",
            f"{large / small:.1f} times ({small / 1e6:.1f} to {large / 1e6:.1f} MB)",
            "about tenfold at most",
            large <= ABOUT_TENFOLD * small,
        ),
    ]
