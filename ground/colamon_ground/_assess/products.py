"""The files that a run writes. Each is opened late, so that a run that assesses nothing overwrites nothing."""

import argparse
import heapq
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from colamon._library.risk import Risk
from colamon_ground._assess import report, table
from colamon_ground._assess.judge import Judge, Verdict
from colamon_ground._assess.plot import MAX_CURVES, Curve, Plot
from colamon_ground._assess.understood import Understood
from colamon_ground._assess.waveform_csv import WaveformTable, open_table
from colamon_ground._files.dates import Clock
from colamon_ground._files.entry import Entry
from colamon_ground._files.source import name_of
from colamon_ground._pages.timeline import Reading, Timeline

_MOST_WARNINGS = 10  # on the page
_MOST_NAMES = 3  # of files, in its title


class Waveforms:
    """`--plot` and `--waveform`."""

    def __init__(self, args: argparse.Namespace, judge: Judge, files: ExitStack) -> None:
        self._path, self._judge, self._files = args.waveform, judge, files
        self._plot = Plot(args.plot, judge.settings) if args.plot else None
        self._table: WaveformTable | None = None
        self._riskiest: list[tuple[Any, int, str, dict[str, Any], bool]] = []  # a heap; only these need a waveform
        self._count = 0

    def add(self, number: int, estimate: dict[str, Any], risk: Risk, *, from_tca: bool) -> None:
        self._count += 1
        if self._plot:
            keep = heapq.heappush if len(self._riskiest) < MAX_CURVES else heapq.heappushpop
            keep(self._riskiest, (report.gravity(risk)[:2], -number, risk.level, estimate, from_tca))
        if self._path:
            waveform = self._judge.assessor.waveform(estimate)
            self._table = self._table or self._files.enter_context(open_table(self._path))
            self._table.add(number, waveform)

    def finish(self) -> None:
        if self._plot:
            for _, number, level, estimate, from_tca in sorted(self._riskiest, reverse=True):
                hbr = Understood.of(estimate, self._judge.settings).hbr
                self._plot.add(Curve(-number, level, hbr, self._judge.assessor.waveform(estimate), from_tca))
            self._plot.save(self._count)


class LogTable:
    """`--table`."""

    def __init__(self, path: str, files: ExitStack) -> None:
        self._path, self._files = path, files
        self._table: table.Table | None = None

    def add(self, entry: Entry, verdict: Verdict, risk: Risk, event: str | None) -> None:
        self._table = self._table or self._files.enter_context(table.open_table(self._path))
        self._table.add(entry, risk, event, verdict.cells, verdict.warnings)

    def flush(self) -> None:
        if self._table:
            self._table.flush()


class LogPage:
    """`--report`."""

    def __init__(self, args: argparse.Namespace, judge: Judge, clock: Clock) -> None:
        self._path, self._clock = args.report, clock
        names = [Path(name_of(path)).name for path in args.files]
        self._title = ", ".join(names[:_MOST_NAMES]) + (" and others" if len(names) > _MOST_NAMES else "")
        self._timeline = Timeline(judge.settings)
        self._warnings: dict[str, str] = {}
        self._dated = True

    def add(self, entry: Entry, verdict: Verdict, risk: Risk, event: str | None) -> None:
        chief, deputy, t, nav = risk.chief, risk.deputy, risk.t, entry.estimate
        figures = risk.wpc, risk.miss_distance, nav["state"][:3], verdict.sigmas, verdict.hbr
        self._timeline.add(Reading(chief, deputy, t, risk.level, *figures, risk.flags), nav)
        if event:
            kind = "trigger" if event == "raised" else event
            self._timeline.note(
                {"t": t, "kind": kind, "chief": chief, "deputy": deputy, "wpc": risk.wpc, "t_peak": risk.t_peak}
            )
        self._dated = self._dated and entry.time is not None
        for field, text in verdict.warnings.items():
            self.warn(f"{entry.where}: {text}", field)

    def warn(self, text: str, subject: str | None = None) -> None:
        """Of one subject, only the first is kept."""
        if subject or len(self._warnings) < _MOST_WARNINGS:
            self._warnings.setdefault(subject or text, text)

    def finish(self, refused: int) -> None:
        from colamon_ground._pages.page import Page, render

        if not self._timeline.pairs:
            return
        count = [f"Parts of the input were refused, and are not shown: {refused:,} in all."] if refused else []
        date = self._clock.date if self._dated else None
        page = Page(self._timeline, title=self._title, warnings=[*count, *self._warnings.values()], date=date)
        Path(self._path).write_text(render(page), encoding="utf-8", errors="backslashreplace")
