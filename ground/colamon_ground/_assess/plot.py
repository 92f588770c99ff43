"""KPC, WPC, min-Mahalanobis distance and miss distance over the horizon, with the thresholds."""

import warnings
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from colamon._library.risk import Waveform
from colamon._library.settings import Settings
from colamon_ground._assess.report import SEVERITY, pair_name
from colamon_ground._extras import require

MAX_CURVES = 6  # more cannot be told apart
_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#000000", "#8c564b")  # none is a threshold's
_RED, _YELLOW, _GREY = "#d62728", "#d9a400", "#777777"
_FLOOR = 1e-12  # of the probability axes: below the screen's floor and any useful threshold
_ZOOM_SIGMAS = 8.0  # a close-up spans the time in which the pair is within this of its closest
_BRIEF = 0.03  # of the horizon: an encounter shorter than this gets a close-up
_WIDE_RANGE = 100.0  # a distance axis that spans more than this factor turns logarithmic


@dataclass(frozen=True)
class Curve:
    """One assessment to draw."""

    number: int  # its place in the input, from 1
    level: str
    hbr: float  # m
    waveform: Waveform
    from_tca: bool  # its clock reads 0 at a message's TCA

    @property
    def times(self) -> np.ndarray:
        return self.waveform.t - (0.0 if self.from_tca else self.waveform.risk.t)


class Canvas:
    """A figure and its file. A missing extra or an unknown format is refused before any work."""

    def __init__(self, path: str) -> None:
        self.figure = require("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
        self._path, self._format = path, PurePath(path).suffix.lower().removeprefix(".") or "png"
        if self._format not in self.figure.canvas.get_supported_filetypes() or self._format == "pgf":
            raise ValueError(f"--plot: cannot write '.{self._format}' files; use .png, .pdf or .svg")

    def save(self) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
            self.figure.savefig(self._path, format=self._format, dpi=130)


class Plot:
    """Keeps the riskiest curves it is given, and draws them in one figure."""

    def __init__(self, path: str, settings: Settings) -> None:
        self._canvas, self._settings = Canvas(path), settings
        self._figure = self._canvas.figure
        self._curves: list[Curve] = []
        self._count = 0

    def add(self, curve: Curve) -> None:
        self._count += 1
        self._curves = sorted([*self._curves, curve], key=_rank)[:MAX_CURVES]

    def save(self, count: int) -> None:
        """Write the file, if there is anything to draw. The curves were chosen from `count` assessments."""
        self._count = count
        if self._curves:
            self.draw()
            self._canvas.save()

    def draw(self) -> Any:
        """Return the figure."""
        riskiest = self._curves[0]
        close_up = _close_up(riskiest.waveform)
        self._figure.set_size_inches(12 if close_up else 9, 9.5)
        ratios = [3, 2] if close_up else [1]
        grid = self._figure.subplots(4, len(ratios), sharex="col", squeeze=False, width_ratios=ratios)
        self._draw_column(grid[:, 0], [(curve, curve.times, slice(None)) for curve in self._curves])
        origins = {"TCA" if curve.from_tca else "the estimate" for curve in self._curves}
        grid[-1, 0].set_xlabel(f"time from {' or '.join(sorted(origins))} (s)")
        if close_up:
            peak = riskiest.waveform.risk.t_peak
            self._draw_column(grid[:, 1], [(riskiest, riskiest.waveform.t - peak, close_up)])
            grid[0, 1].set_title("close-up" + (f" of no. {riskiest.number}" if self._count > 1 else ""), size=10)
            grid[-1, 1].set_xlabel("time from the peak (s)")
        self._label(grid[0, 0])
        return self._figure

    def _draw_column(self, axes: Any, parts: list[tuple[Curve, np.ndarray, slice]]) -> None:
        for colour, (curve, times, rows) in zip(_COLOURS, parts, strict=False):
            for axis, name in zip(axes, ("kpc", "wpc", "min_mahalanobis", "miss_distance"), strict=True):
                values = getattr(curve.waveform, name)[rows]
                if name in ("kpc", "wpc"):
                    values = np.maximum(values, _FLOOR / 1e3)  # zero has no place on a log axis
                axis.plot(times[rows], values, color=colour, linewidth=1.4)
        for axis in axes:
            axis.grid(alpha=0.25)
            axis.margins(x=0)
        self._probability_axis(axes[0], "KPC")
        self._probability_axis(axes[1], "WPC")
        _distance_axis(axes[2], "min Mahalanobis (sigma)")
        for hbr in sorted({curve.hbr for curve, _, _ in parts}):
            axes[3].axhline(hbr, color=_GREY, linestyle="--", linewidth=1)
        _threshold(axes[3], max(curve.hbr for curve, _, _ in parts), "hard-body radius", _GREY)
        if self._settings.keep_out:
            _threshold(axes[3], self._settings.keep_out, "keep-out", _RED)
        _distance_axis(axes[3], "99.73% miss distance (m)")

    def _probability_axis(self, axis: Any, label: str) -> None:
        floor = min(_FLOOR, self._settings.yellow / 100)
        if all(line.get_ydata().max() < floor for line in axis.lines):
            axis.text(0.5, 0.12, f"below {floor:g} throughout", transform=axis.transAxes, ha="center", color=_GREY)
        axis.set(yscale="log", ylim=(floor, 3.0), ylabel=label)
        _threshold(axis, self._settings.red, f"red {self._settings.red:.2g}", _RED)
        _threshold(axis, self._settings.yellow, f"yellow {self._settings.yellow:.2g}", _YELLOW)

    def _label(self, axis: Any) -> None:
        if self._count == 1:
            self._figure.suptitle(_caption(self._curves[0]), wrap=True)
            return
        shown = len(self._curves)
        captions = [f"{curve.number}. {_caption(curve)}" for curve in self._curves]
        title = f"The {shown} riskiest of {self._count}" if shown < self._count else None
        self._figure.legend(axis.lines[:shown], captions, loc="outside upper center", title=title, fontsize=9)


def _rank(curve: Curve) -> tuple[int, float]:
    return -SEVERITY[curve.level], -curve.waveform.risk.wpc


def _caption(curve: Curve) -> str:
    risk = curve.waveform.risk
    wpc = f"at most {risk.wpc:.1e} (screened)" if risk.screened else f"{risk.wpc:.2e} \u00b1 {risk.wpc_error:.1e}"
    flags = f" [{', '.join(risk.flags)}]" if risk.flags else ""
    return f"{pair_name(risk)}: {curve.level.upper()}, WPC {wpc}{flags}".replace("$", r"\$")


def _close_up(waveform: Waveform) -> slice | None:
    """The rows about the peak, if the encounter is too brief to be seen on the whole horizon."""
    peak = int(np.abs(waveform.t - waveform.risk.t_peak).argmin())
    far = np.flatnonzero(waveform.min_mahalanobis > waveform.min_mahalanobis[peak] + _ZOOM_SIGMAS)
    first, last = far[far < peak].max(initial=0), far[far > peak].min(initial=len(waveform.t) - 1)
    if waveform.t[last] - waveform.t[first] >= _BRIEF * (waveform.t[-1] - waveform.t[0]):
        return None
    return slice(first, last + 1)


def _distance_axis(axis: Any, label: str) -> None:
    values = np.concatenate([line.get_ydata() for line in axis.lines])
    if values.max() > _WIDE_RANGE * max(values.min(), 1.0):
        axis.set_yscale("symlog", linthresh=1.0, linscale=0.4)
    axis.set(ylabel=label, ylim=(0, None))


def _threshold(axis: Any, value: float, label: str, colour: str) -> None:
    axis.axhline(value, color=colour, linestyle="--", linewidth=1)
    axis.text(0.995, value, label, color=colour, size=8, ha="right", va="bottom", transform=axis.get_yaxis_transform())
