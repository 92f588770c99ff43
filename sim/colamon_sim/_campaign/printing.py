"""A campaign's figures, for a person."""

from collections.abc import Callable, Sequence
from typing import Any

import colamon
from colamon_sim._report import words


def describe(summary: dict[str, Any]) -> str:
    sections = {
        "Without avoidance": {
            "Collisions": _rate(summary["collisions"]),
            "Missed detections": _rate(summary["missed_detections"]),
            "False alarms": _rate(summary["false_alarms"]),
            "Warning time": _spread(summary["warning_time"], "{:.0f} s".format),
            "Closest approach": _spread(summary["unavoided_min_range"], words.distance),
            "Greatest WPC": _spread(summary["max_wpc"], words.probability),
            "Inconsistent": summary["inconsistent"] and "{count} of {of} estimates".format(**summary["inconsistent"]),
        },
        "With avoidance": {
            "Saved": _rate(summary["saved"]),
            "Collisions caused": _rate(summary["collisions_caused"]),
            "Target missed": _rate(summary["target_missed"]),
            "Delta-v": _spread(summary["delta_v"], words.speed),
            "Closest approach": _spread(summary["min_range"], words.distance),
        },
    }
    flown = "" if summary["colamon"] == colamon.__version__ else f" flown by colamon {summary['colamon']}"
    lines = [
        f"{summary['scenario']}: {summary['runs']} seeds{flown}, {summary['loss']:.0%} of messages lost. "
        f"Brackets hold {summary['confidence']:.0%} confidence intervals."
    ]
    for title, rows in sections.items():
        if any(rows.values()):
            lines += ["", title, *(f"  {name:<19}{value or 'no such runs'}" for name, value in rows.items())]
    return "\n".join(lines + _calibration(summary["calibration"]))


def compare(summaries: Sequence[dict[str, Any]]) -> str:
    """A sweep, with a row for each value."""
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "Collisions": ("collisions", _count),
        "False alarms": ("false_alarms", _count),
        "Closest approach": ("unavoided_min_range", lambda spread: words.distance(spread["min"])),
        "Greatest WPC": ("max_wpc", lambda spread: words.probability(spread["max"])),
        "Saved": ("saved", _count),
        "Greatest delta-v": ("delta_v", lambda spread: words.speed(spread["max"])),
    }
    shown = {title: column for title, column in columns.items() if any(each[column[0]] for each in summaries)}
    rows = [[summaries[0]["sweep"]["key"], *shown]]
    for each in summaries:
        rows.append([str(each["sweep"]["value"]), *(show(each[k]) if each[k] else "-" for k, show in shown.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _count(rate: dict[str, Any]) -> str:
    return f"{rate['count']} of {rate['of']}"


def _rate(rate: dict[str, Any] | None) -> str:
    if not rate:
        return ""
    low, high = rate["interval"]
    return f"{_count(rate)}: {rate['share']:.1%} [{low:.1%}, {high:.1%}]"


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
