"""A campaign's figures, for a person."""

from collections.abc import Callable
from typing import Any

from colamon_sim._report import words


def describe(summary: dict[str, Any]) -> str:
    sections = {
        "Without avoidance": {
            "Collisions": _rate(summary["collisions"]),
            "Missed detections": _rate(summary["missed_detections"]),
            "False alarms": _rate(summary["false_alarms"]),
            "Warning time": _spread(summary["warning_time"], "{:.0f} s".format),
        },
        "With avoidance": {
            "Saved": _rate(summary["saved"]),
            "Collisions caused": _rate(summary["collisions_caused"]),
            "Target missed": _rate(summary["target_missed"]),
            "Delta-v": _spread(summary["delta_v"], words.speed),
            "Closest approach": _spread(summary["min_range"], words.distance),
        },
    }
    lines = [
        f"{summary['scenario']}: {summary['runs']} seeds, {summary['loss']:.0%} of messages lost. "
        f"Brackets hold {summary['confidence']:.0%} confidence intervals."
    ]
    for title, rows in sections.items():
        if any(rows.values()):
            lines += ["", title, *(f"  {name:<19}{value or 'no such runs'}" for name, value in rows.items())]
    return "\n".join(lines + _calibration(summary["calibration"]))


def _rate(rate: dict[str, Any] | None) -> str:
    if not rate:
        return ""
    low, high = rate["interval"]
    return f"{rate['count']} of {rate['of']}: {rate['share']:.1%} [{low:.1%}, {high:.1%}]"


def _spread(spread: dict[str, Any] | None, show: Callable[[float], str]) -> str:
    if not spread:
        return ""
    interval = f" [{', '.join(map(show, spread['interval']))}]" if spread["interval"] else ""
    return f"median {show(spread['median'])}{interval}, from {show(spread['min'])} to {show(spread['max'])}"


def _calibration(bins: list[dict[str, Any]]) -> list[str]:
    if not bins:
        return []
    row = "  {:<19}{:<12}{:<40}{}".format
    lines = [
        "",
        f"Calibration over {sum(each['of'] for each in bins)} windows",
        row("WPC", "Predicted", "Collided", "Agrees"),
    ]
    for each in bins:
        predicted = f"{each['predicted']:.2%}" if each["predicted"] >= 1e-4 else words.probability(each["predicted"])
        lines.append(
            row("{:g} to {:g}".format(*each["bin"]), predicted, _rate(each), "yes" if each["agrees"] else "NO")
        )
    return lines
