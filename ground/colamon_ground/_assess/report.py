"""Results in words, for a person."""

import textwrap

from colamon._abi.codes import FLAG_MEANINGS, wire_name
from colamon._library.risk import Risk
from colamon_ground._cdm.conjunction_risk import ConjunctionRisk

_MEANINGS = {wire_name(flag): meaning for flag, meaning in FLAG_MEANINGS.items()}
_CAVEATS = {"flux": "; it counts every entry, so this WPC is an upper bound"}
_LABEL_WIDTH = 18
_LINE_WIDTH = 100

Row = tuple[str, str]


def describe_risk(risk: Risk, horizon: float, hbr: float) -> str:
    """An estimate's assessment."""
    title = f"{pair_name(risk)} at t = {risk.t:.12g} s (seq {risk.seq}): {risk.level.upper()}"
    return _block(title, [("horizon", f"{horizon:g} s, hard-body radius {hbr:g} m"), *_risk_rows(risk, None)])


def describe_conjunction(result: ConjunctionRisk) -> str:
    """A message's assessment."""
    fields = result.payload()
    title = f"{fields['chief']} / {fields['deputy']} at {fields['tca']} UTC: {result.level.upper()}"
    encounter = f"{fields['separation']:.6g} m apart at {fields['relative_speed']:.6g} m/s"
    rows = [("encounter", f"{encounter}, hard-body radius {fields['hbr']:g} m"), *_plane_rows(result)]
    if result.window:
        rows.append(("window", f"{result.window.half_width:g} s either side of TCA"))
        rows += _risk_rows(result.window.risk, "TCA")
    return _block(title, rows + [("warning", warning) for warning in result.warnings])


def pair_name(risk: Risk) -> str:
    """The two names, with nothing in them that a terminal would act on."""
    return "".join(c if c.isprintable() else "?" for c in f"{risk.chief} / {risk.deputy}")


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
        *(("flag", f"{flag}: {_MEANINGS[flag]}") for flag in risk.flags),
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


def _block(title: str, rows: list[Row]) -> str:
    lines = [
        textwrap.fill(
            text,
            _LINE_WIDTH,
            initial_indent=f"  {label}".ljust(_LABEL_WIDTH) + " ",
            subsequent_indent=" " * (_LABEL_WIDTH + 1),
            break_on_hyphens=False,
        )
        for label, text in rows
    ]
    return "\n".join([title, *lines])
