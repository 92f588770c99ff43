"""A run in plain words, for the terminal and for the report."""

from typing import Any

_AXES = ("radial", "along-track", "cross-track")


def clock(t: float) -> str:
    minutes, seconds = divmod(round(t), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def speed(size: float) -> str:
    return f"{size * 1e3:.1f} mm/s" if size < 1 else f"{size:.2f} m/s"


def distance(metres: float) -> str:
    return f"{metres:.1f} m" if metres >= 1 else f"{metres:.2f} m"


def probability(p: float) -> str:
    if p < 1e-99:
        return "0" if p == 0 else "< 1e-99"
    return f"{p:.2g}" if p >= 0.01 else f"{p:.1e}"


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


def subject(event: dict[str, Any]) -> str:
    return str(event.get("spacecraft") or f"{event['chief']} / {event['deputy']}")


def label(event: dict[str, Any]) -> str:
    return str(event["level"] if event["kind"] == "level" else event["kind"].replace("_", " "))


def detail(event: dict[str, Any]) -> str:
    match event["kind"]:
        case "level":
            return "no usable estimate" if event["wpc"] is None else f"WPC {probability(event['wpc'])}"
        case "trigger":
            return f"raised at WPC {probability(event['wpc'])}; risk peaks at {clock(event['t_peak'])}"
        case "burn" | "no_burn":
            return _response(event)
        case "planned_burn":
            fault = "" if event["delivered"] == 1 else f"; {event['delivered']:.0%} of it fired"
            return _burn(event["dv"]) + fault
        case "stuck_thruster" | "monitor_down":
            return f"until {clock(event['until'])}"
    return ""


def _burn(dv: list[float]) -> str:
    parts = [f"{part * 1e3:+.1f} mm/s {axis}" for part, axis in zip(dv, _AXES, strict=True) if part]
    return ", ".join(parts) or "0 mm/s"


def _response(event: dict[str, Any]) -> str:
    wpc = probability(event["wpc"])
    if event["kind"] == "no_burn":
        return f"none needed: WPC {wpc}" if event["met_target"] else f"no burn found that helps: WPC {wpc}"
    shortfall = "" if event["met_target"] else " (the best found; it misses the target)"
    return f"{_burn(event['dv'])}; WPC after it {wpc}{shortfall}"
