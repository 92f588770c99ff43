"""A campaign's figures. Every interval is two-sided, at 95%."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from colamon_sim._campaign.batch import Record

CONFIDENCE = 0.95
# The default thresholds, then enough bins to show a bias where outcomes are frequent enough to count.
BIN_EDGES = (0.0, 1e-7, 4.4e-4, 0.01, 0.1, 0.3, 0.7, 0.9, 1.0)

_TAIL = (1 - CONFIDENCE) / 2


def summarise(records: Sequence[Record]) -> dict[str, Any]:
    """Detection is judged on the runs without avoidance, where the outcome of a warning can be seen."""
    colliding = [record for record in records if record["unavoided"]["collided"]]
    safe = [record for record in records if not record["unavoided"]["collided"]]
    unavoided = [record["unavoided"] for record in records]
    warnings = [record["unavoided"]["warning_time"] for record in colliding]
    return {
        "runs": len(records),
        "confidence": CONFIDENCE,
        "collisions": rate([record["unavoided"]["collided"] for record in records]),
        "missed_detections": rate([warning is None for warning in warnings]),
        "false_alarms": rate([record["unavoided"]["triggers"] > 0 for record in safe]),
        "warning_time": spread([warning for warning in warnings if warning is not None]),
        "unavoided_min_range": spread([outcome["min_range"] for outcome in unavoided]),
        "max_wpc": spread([outcome["max_wpc"] for outcome in unavoided if "max_wpc" in outcome]),
        "inconsistent": _inconsistent([outcome for outcome in unavoided if "assessed" in outcome]),
        **_avoidance(*([r["avoided"] for r in group if r["avoided"]] for group in (colliding, safe))),
        "calibration": calibration([window for record in records for window in record["windows"]]),
    }


def _inconsistent(outcomes: list[dict[str, Any]]) -> dict[str, Any] | None:
    """It has no interval, since a flag lasts for several estimates."""
    count, total = (sum(outcome[key] for outcome in outcomes) for key in ("inconsistent", "assessed"))
    return {"count": count, "of": total, "share": count / total} if total else None


def _avoidance(colliding: list[dict[str, Any]], safe: list[dict[str, Any]]) -> dict[str, Any]:
    burning = [outcome for outcome in colliding + safe if outcome["burns"]]
    answering = [outcome for outcome in colliding + safe if outcome["triggers"]]
    return {
        "saved": rate([not outcome["collided"] for outcome in colliding]),
        "collisions_caused": rate([outcome["collided"] for outcome in safe]),
        "target_missed": rate([outcome["shortfalls"] > 0 for outcome in answering]),
        "delta_v": spread([outcome["delta_v"] for outcome in burning]),
        "min_range": spread([outcome["min_range"] for outcome in burning]),
    }


def rate(outcomes: Sequence[bool]) -> dict[str, Any] | None:
    """The share that is true, with Clopper and Pearson's exact interval."""
    if not outcomes:
        return None
    count, total = sum(outcomes), len(outcomes)
    interval = stats.binomtest(count, total).proportion_ci(CONFIDENCE, "exact")
    return {"count": count, "of": total, "share": count / total, "interval": [float(end) for end in interval]}


def spread(values: Sequence[float]) -> dict[str, Any] | None:
    """The extremes and the median. Its interval is two order statistics, and takes six values to exist."""
    if not values:
        return None
    ordered = sorted(values)
    rank = int(stats.binom.ppf(_TAIL, len(ordered), 0.5))
    return {
        "count": len(ordered),
        "min": ordered[0],
        "median": float(np.median(ordered)),
        "max": ordered[-1],
        "interval": [ordered[rank - 1], ordered[-rank]] if rank else None,
    }


def calibration(windows: Sequence[Sequence[Any]]) -> list[dict[str, Any]]:
    """For each populated bin of predicted WPC: does its mean lie in the interval of the share that collided?"""
    bins = []
    for low, high in itertools.pairwise(BIN_EDGES):
        inside = [(wpc, hit) for wpc, hit in windows if low <= wpc and (wpc < high or high == 1)]
        if observed := rate([hit for _, hit in inside]):
            predicted = float(np.mean([wpc for wpc, _ in inside]))
            agrees = observed["interval"][0] <= predicted <= observed["interval"][1]
            bins.append({"bin": [low, high], "predicted": predicted, **observed, "agrees": agrees})
    return bins
