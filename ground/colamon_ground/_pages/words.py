"""Times, sizes and events in plain words, for pages and for terminals."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

AXES = ("radial", "along-track", "cross-track")


def plain(text: str) -> str:
    """The text with every character spelt out that a terminal or a browser would act on, or would not show."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def pair(names: Sequence[str]) -> str:
    return plain(" / ".join(names))


def shorten(text: str, letters: int) -> str:
    """Cut both names of a pair, each in its middle: names often differ only at their ends."""
    text, letters = plain(text), max(letters, 9)
    if len(text) <= letters:
        return text
    parts = text.split(" / ", 1)
    longer = max(range(len(parts)), key=lambda index: len(parts[index]))
    fair = (letters - 3) // 2
    limits = [fair] * len(parts)
    limits[longer] = letters - sum(min(len(part), fair) + 3 for index, part in enumerate(parts) if index != longer)
    return " / ".join(
        part if len(part) <= limit else f"{part[: limit // 2]}…{part[len(part) - (limit - 1) // 2 :]}"
        for part, limit in zip(parts, limits, strict=True)
    )


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def clock(t: float) -> str:
    minutes, seconds = divmod(abs(round(t)), 60)
    return f"{'-' * (round(t) < 0)}{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def seconds(t: float) -> str:
    """A time on the mission clock, as a log would have it."""
    return f"{t:.3f}".rstrip("0").removesuffix(".")


def span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 4 * 3600:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.3g} h" if seconds < 2 * 86400 else f"{seconds / 86400:.3g} days"


def speed(size: float) -> str:
    if 0 < size < 1e-3:
        return f"{size * 1e3:.2g} mm/s"
    return f"{size * 1e3:.1f} mm/s" if size < 1 else f"{size:.2f} m/s"


def distance(metres: float) -> str:
    if metres >= 1e4:
        return f"{metres / 1e3:,.1f} km"
    if 0 < metres < 0.1:
        return f"{metres * 1e3:.2g} mm" if metres < 0.01 else f"{metres:.3f} m"
    return f"{metres:.1f} m" if metres >= 1 else f"{metres:.2f} m"


def probability(p: float | None) -> str:
    if p is None:
        return "unknown"
    if p < 1e-99:
        return "0" if p == 0 else "< 1e-99"
    return f"{p:.2g}" if p >= 0.01 else f"{p:.1e}"


def subject(event: Mapping[str, Any]) -> str:
    if "chief" in event:
        return pair((event["chief"], event["deputy"]))
    return plain(event.get("spacecraft", ""))


def label(event: Mapping[str, Any]) -> str:
    return str(event["level"] if event["kind"] == "level" else event["kind"].replace("_", " "))


def detail(event: Mapping[str, Any], when: Callable[[float], str] = clock) -> str:
    match event["kind"]:
        case "level" if event["wpc"] is None:
            return plain(", ".join(event.get("flags", ()))) or "no usable estimate" * (event["level"] == "unknown")
        case "level":
            return f"WPC {probability(event['wpc'])}"
        case "trigger" if event.get("t_peak") is not None:
            return f"raised at WPC {probability(event['wpc'])}; risk peaks at {when(round(event['t_peak']))}"
        case "inconsistent":
            return "the estimate does not follow from the earlier ones"
        case "advice":
            return advice(event, when)
        case "burn" | "no_burn":
            return _response(event)
        case "planned_burn":
            fault = "" if event["delivered"] == 1 else f"; {event['delivered']:.0%} of it fired"
            return burn(event["dv"]) + fault
        case "stuck_thruster" | "monitor_down":
            return f"until {when(event['until'])}"
    return plain(event.get("text", ""))


def burn(dv: Sequence[float]) -> str:
    """Its size, and each part that shows at the precision of the largest."""
    size = math.hypot(*dv)
    parts = [
        f"{'-' if part < 0 else '+'}{speed(abs(part))} {axis}"
        for part, axis in zip(dv, AXES, strict=True)
        if abs(part) > 0.005 * size
    ]
    return ", ".join(parts) or "0 mm/s"


def advice(event: Mapping[str, Any], when: Callable[[float], str] = clock) -> str:
    unverified = ", ".join(f"{name} ({why})" for name, why in (event.get("unverified") or {}).items())
    return _plan(event, when) + (plain(f"; NOT VERIFIED against {unverified}") if unverified else "")


def _plan(event: Mapping[str, Any], when: Callable[[float], str]) -> str:
    burner = plain(event["spacecraft"])
    if event["status"] == "not_needed":
        return f"{burner} needs no further burn"
    if event.get("dv") is None or event.get("t_burn") is None or not any(event["dv"]):
        return f"NOT SAFE: no burn of {burner} was found that helps"
    plan = f"{burner} to burn {burn(event['dv'])} at {when(event['t_burn'])}; WPC after it {probability(event['wpc'])}"
    return plan if event["status"] == "found" else f"NOT SAFE, the best found: {plan}"


def _response(event: Mapping[str, Any]) -> str:
    wpc = probability(event["wpc"])
    if event["kind"] == "no_burn":
        return f"none needed: WPC {wpc}" if event["met_target"] else f"no burn found that helps: WPC {wpc}"
    shortfall = "" if event["met_target"] else " (the best found; it misses the target)"
    return f"{burn(event['dv'])}; WPC after it {wpc}{shortfall}"
