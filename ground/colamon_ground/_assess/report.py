"""Results in words, for a person."""

import textwrap
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Protocol

from colamon._abi.codes import FLAG_MEANINGS, wire_name
from colamon._library.risk import Risk
from colamon_ground._assess.understood import Understood
from colamon_ground._cdm.conjunction_risk import ConjunctionRisk

REFUSED = "refused"
DROPPED = "dropped"  # our flag, beside the monitor's
SEVERITY = {"green": 0, "unknown": 1, "yellow": 2, "red": 3}

_MEANINGS = {wire_name(flag): meaning for flag, meaning in FLAG_MEANINGS.items()} | {
    DROPPED: "a monitor would not have used it: a repeat, out of order, or of a pair not watched or without room"
}
_CAVEATS = {"flux": "; it counts every entry, so this WPC is an upper bound"}
_LABEL_WIDTH = 18
_LINE_WIDTH = 100

Row = tuple[str, str]


class Named(Protocol):
    @property
    def chief(self) -> str: ...

    @property
    def deputy(self) -> str: ...


def describe_risk(risk: Risk, understood: Understood, date: str | None = None, event: str | None = None) -> str:
    """An estimate's assessment, under what it was understood to say."""
    title = f"{pair_name(risk)} at {moment(risk.t, date)} (seq {risk.seq}): {risk.level.upper()}"
    rows = [*_input_rows(understood), *_risk_rows(risk, None), *([("trigger", event)] if event else [])]
    return block(title, rows + [("warning", text) for text in understood.warnings().values()])


def one_line(risk: Risk, date: str | None, event: str | None) -> str:
    """An estimate's assessment, in a live log."""
    flags = f" [{', '.join(risk.flags)}]" if risk.flags else ""
    trigger = f"  TRIGGER {event.upper()}" if event else ""
    figures = f"{brief_wpc(risk)}, miss distance {risk.miss_distance:.4g} m"
    return f"{pair_name(risk)} at {moment(risk.t, date)}: {risk.level.upper()}, {figures}{flags}{trigger}"


def describe_conjunction(result: ConjunctionRisk) -> str:
    """A message's assessment."""
    fields = result.payload()
    title = f"{fields['chief']} / {fields['deputy']} at {fields['tca']} UTC: {result.level.upper()}"
    encounter = f"{fields['separation']:.6g} m apart at {fields['relative_speed']:.6g} m/s"
    rows = [("encounter", f"{encounter}, hard-body radius {fields['hbr']:g} m"), *_plane_rows(result)]
    if line := result.conjunction.hbr_line:
        rows.insert(1, ("radius", f"from the comment on line {line}, taken as the two objects' radii added"))
    if result.window:
        rows.append(("window", f"{result.window.half_width:g} s either side of TCA"))
        rows += _risk_rows(result.window.risk, "TCA")
    elif result.diluted:
        rows.append(("flag", explain("diluted")))
    return block(title, rows + [("warning", warning) for warning in result.warnings])


def pair_name(pair: Named) -> str:
    """The two names, with nothing in them that a terminal would act on."""
    name = f"{pair.chief} / {pair.deputy}"
    return name if name.isprintable() else "".join(c if c.isprintable() else "?" for c in name)


def gravity(risk: Risk) -> tuple[int, float, float]:
    """Greatest for the worst assessment."""
    return SEVERITY[risk.level], risk.wpc, -risk.miss_distance


def moment(t: float, date: str | None) -> str:
    return f"t = {t:.12g} s, {date}" if date else f"t = {t:.12g} s"


def brief_wpc(risk: Risk) -> str:
    return f"WPC {'at most ' if risk.screened else ''}{risk.wpc:.1e}"


def counts(outcomes: Mapping[str, int], grouping: str = ",") -> str:
    names = (*reversed(SEVERITY), REFUSED)
    return ", ".join(f"{outcomes[name]:{grouping}} {name}" for name in names if outcomes.get(name))


def explain(flag: str) -> str:
    return f"{flag}: {_MEANINGS[flag]}" if flag in _MEANINGS else flag


def _input_rows(understood: Understood) -> list[Row]:
    period, lowest, highest = understood.orbit()
    altitude = " to ".join(dict.fromkeys(f"{height / 1e3:,.0f}" for height in (lowest, highest)))
    x, y, z, vx, vy, vz = understood.sigmas
    rows = [
        ("horizon", f"{understood.horizon:g} s, hard-body radius {understood.hbr:g} m"),
        (
            "orbit",
            f"{altitude} km up, period {period / 60:.1f} min; the horizon is {understood.horizon / period:.3g} orbits",
        ),
        ("sigmas", f"{x:.3g}, {y:.3g}, {z:.3g} m and {vx:.3g}, {vy:.3g}, {vz:.3g} m/s"),
        ("forces", _forces(understood)),
    ]
    for burn in understood.estimate.get("burns") or ():
        error = f"sigma {_listed(burn['sigma'])} m/s" if burn.get("sigma") else "with no error"
        rows.append(("burn", f"{_listed(burn['dv'])} m/s at t = {burn['t']:.12g} s, {error}"))
    return rows


def _forces(understood: Understood) -> str:
    get, noise = understood.estimate.get, _listed(understood.process_noise)
    parts = ["no process noise" if set(noise) <= set("0, ") else f"process noise {noise} m/s/sqrt(s)"]
    if get("accel") is not None:
        parts.append(f"acceleration {_listed(get('accel'))} m/s^2")
    if len(get("cov") or ()) in (9, 45, 81):
        parts.append("acceleration error from the 9x9 covariance")
    if get("accel_sigma") is not None:
        memory = "" if get("accel_tau") is None else f", correlated over {_listed(get('accel_tau'))} s"
        parts.append(f"acceleration sigma {_listed(get('accel_sigma'))} m/s^2{memory}")
    return "; ".join(parts)


def _listed(values: Any) -> str:
    return ", ".join(f"{value:.3g}" for value in values) if isinstance(values, list | tuple) else f"{values:.3g}"


def _plane_rows(result: ConjunctionRisk) -> list[Row]:
    plane, stated = result.plane, result.conjunction.stated_pc
    if plane.pc2d is None:
        return [("2-D Pc", "undefined")]
    rows = [
        ("2-D Pc", f"{plane.pc2d:.4e}" + ("" if stated is None else f" (the message states {stated:.4e})")),
        ("2-D Pc bounds", f"{plane.pc2d_lower:.2e} to {plane.pc2d_upper:.2e}"),
    ]
    if plane.min_mahalanobis is not None and plane.confidence is not None:
        rows.append(("in the plane", _sigmas(plane.min_mahalanobis, plane.confidence)))
    return rows


def _risk_rows(risk: Risk, origin: str | None) -> list[Row]:
    def when(t: float) -> str:
        if origin:
            return f"at {origin} {'-' if round(t, 3) < 0 else '+'} {abs(t):.3f} s"
        return f"at t = {t:.1f} s ({_delay(t - risk.t)})"

    screened = f"at most {risk.wpc:.2e} (cleared by the screen, without sampling)"
    rows = [("WPC", screened if risk.screened else _with_error(risk.wpc, risk.wpc_error))]
    if risk.wpc_no_burns is not None:
        rows.append(("without burns", _with_error(risk.wpc_no_burns, risk.wpc_no_burns_error or 0.0)))
    rows.append(("peak KPC", f"{risk.kpc_peak:.3e} {when(risk.t_peak)}"))
    if risk.t_limit is not None:
        rows.append(("turns red", when(risk.t_limit)))
    return [
        *rows,
        ("miss distance", f"{risk.miss_distance:.5g} m or more (99.73%), least {when(risk.t_miss)}"),
        ("min Mahalanobis", _sigmas(risk.min_mahalanobis, risk.confidence)),
        ("method", f"{risk.method}, {risk.dynamics} dynamics{_CAVEATS.get(risk.method, '')}"),
        *(("flag", explain(flag)) for flag in risk.flags),
    ]


def _with_error(value: float, error: float) -> str:
    return f"{value:.3e} +/- {error:.1e}"


def _sigmas(distance: float, confidence: float) -> str:
    percent = "over 99.9999%" if confidence > 0.999999 else f"{100 * confidence:.6g}%"
    if confidence < 0.99:
        percent = f"{confidence:.1%}"
    return f"{distance:.3g} sigma from contact; confidence in no collision {percent}"


def _delay(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"in {seconds:.3g} s" if seconds > 0 else "now"
    return f"in {minutes} min" if minutes < 120 else f"in {minutes // 60} h {minutes % 60} min"


def block(title: str, rows: list[Row]) -> str:
    """A title, and under it labelled rows."""
    lines = [f"  {label:<{_LABEL_WIDTH - 2}} {text}" for label, text in rows]
    return "\n".join([title, *(line if len(line) <= _LINE_WIDTH else _wrapped(line) for line in lines)])


@lru_cache(maxsize=64)
def _wrapped(line: str) -> str:
    return textwrap.fill(line, _LINE_WIDTH, subsequent_indent=" " * (_LABEL_WIDTH + 1), break_on_hyphens=False)
