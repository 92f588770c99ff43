"""A run in plain words, for the terminal and for the report."""

from typing import Any

from colamon_ground._pages.words import clock, detail, distance, label, plain, probability, span, speed, subject

__all__ = [
    "clock",
    "detail",
    "distance",
    "facts",
    "label",
    "plain",
    "probability",
    "span",
    "speed",
    "subject",
    "verdict",
]


def verdict(result: dict[str, Any]) -> str:
    if result["collided"]:
        return f"Collision at {clock(result['t_collision'])}"
    return "No collision"


def facts(result: dict[str, Any]) -> list[tuple[str, str]]:
    warning = result["warning_time"]
    return [
        ("Closest approach", distance(result["min_range"])),
        ("Triggers", str(result["triggers"])),
        ("Warning time", "none" if warning is None else span(warning)),
        ("Avoidance burns", str(result["burns"])),
        ("Delta-v", speed(result["delta_v"])),
    ]
