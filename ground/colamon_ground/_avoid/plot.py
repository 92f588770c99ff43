"""For each neighbour, the burner's path, the miss distance and WPC, with and without the burn."""

from typing import Any

import numpy as np

from colamon._library.advice import Advice
from colamon._library.risk import Waveform
from colamon._library.settings import Settings
from colamon_ground._assess.plot import Canvas
from colamon_ground._avoid.outlook import Outlook
from colamon_ground._avoid.words import headline, printable

MAX_ROWS = 6
_WITH, _WITHOUT, _GREY = "#0072b2", "#d55e00", "#777777"
_DECADES = 4  # of WPC shown below the target


class BurnPlot:
    def __init__(self, path: str, settings: Settings) -> None:
        self._canvas, self._settings = Canvas(path), settings
        self._figure = self._canvas.figure

    def save(self, advice: Advice, outlooks: list[Outlook]) -> None:
        if outlooks:
            self.draw(advice, outlooks)
            self._canvas.save()

    def draw(self, advice: Advice, outlooks: list[Outlook]) -> Any:
        """Return the figure. The riskiest neighbours come first."""
        shown = sorted(outlooks, key=lambda each: -max(waveform.risk.wpc for waveform, _ in _curves(each)))[:MAX_ROWS]
        origin = max(each.coasting.risk.t for each in outlooks)
        self._figure.set_size_inches(13, 1.0 + 3.0 * len(shown))
        grid = self._figure.subplots(len(shown), 3, squeeze=False)
        for (paths, distance, risk), each in zip(grid, shown, strict=True):
            self._draw_paths(paths, each, advice)
            self._draw_risk(distance, risk, each, origin)
            for axis in (paths, distance, risk):
                axis.grid(alpha=0.25)
            for axis in (distance, risk) if each.burning else ():
                axis.axvline((advice.t - origin) / 60, color=_WITH, linestyle=":", linewidth=1)
        notes = [f"{printable(name)} is unverified ({doubt})" for name, doubt in advice.unverified.items()][:MAX_ROWS]
        notes += [f"the {len(shown)} riskiest of {len(outlooks)} neighbours"] * (len(shown) < len(outlooks))
        self._figure.suptitle("; ".join([headline(advice), *notes]), wrap=True, parse_math=False)
        self._figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
        return self._figure

    def _draw_paths(self, axis: Any, each: Outlook, advice: Advice) -> None:
        for waveform, style in _curves(each):
            axis.plot(each.sign * waveform.mean[:, 1], each.sign * waveform.mean[:, 0], **style)
        radial, along, _ = each.sign * each.coasting.mean.T
        axis.plot(along[0], radial[0], "o", color="black", markersize=4, label="start")
        if each.burning:
            place = [np.interp(advice.t, each.coasting.t, part) for part in (along, radial)]
            axis.plot(*place, "*", color=_WITH, markersize=11, label="burn")
        angles = np.linspace(0, 2 * np.pi, 91)
        axis.fill(each.hbr * np.cos(angles), each.hbr * np.sin(angles), color=_GREY, alpha=0.6, label="hard body")
        axis.set(xlabel="along-track (m)", ylabel="radial (m)")
        axis.set_title(f"mean path, seen from {printable(each.name)}", size=10, parse_math=False)

    def _draw_risk(self, distance: Any, risk: Any, each: Outlook, origin: float) -> None:
        target, keep_out = self._settings.avoid_target, self._settings.keep_out
        floor = max(target / 10**_DECADES, 1e-305)
        for waveform, style in _curves(each):
            minutes = (waveform.t - origin) / 60
            distance.plot(minutes, waveform.miss_distance, **style)
            risk.plot(minutes, np.maximum(waveform.wpc, floor), clip_on=False, zorder=3, **style)
        distance.set_yscale("symlog", linthresh=each.hbr, linscale=0.5)
        distance.set(ylim=(0, 2 * max(distance.get_ylim()[1], each.hbr)), ylabel="99.73% miss distance (m)")
        distance.yaxis.set_major_formatter("{x:g}")
        risk.set(yscale="log", ylim=(floor, 3.0), ylabel="WPC so far")
        for axis, value, label in (
            (distance, each.hbr, "hard body"),
            (distance, keep_out, "keep-out"),
            (risk, target, "target"),
        ):
            if value:
                axis.axhline(value, color=_GREY, linestyle="--", linewidth=1)
                axis.text(0.03, value, label, color=_GREY, size=8, va="bottom", transform=axis.get_yaxis_transform())
        for axis in (distance, risk):
            axis.margins(x=0)
            axis.set_xlabel("minutes from the newest estimate")


def _curves(each: Outlook) -> list[tuple[Waveform, dict[str, Any]]]:
    curves = [(each.coasting, {"color": _WITHOUT, "linestyle": "--", "label": "without a burn"})]
    return curves + ([(each.burning, {"color": _WITH, "label": "with the burn"})] if each.burning else [])
