"""One run of `colamon assess`: each item of each file, to the terminal, the plot and the table."""

import argparse
import dataclasses
import json
import sys
from collections import Counter
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

from colamon._abi.limits import ASSUMED_HBR
from colamon._library.assessor import Assessor
from colamon._library.settings import Settings
from colamon._service.formats import configuration
from colamon_ground._assess import report
from colamon_ground._assess.plot import Curve, Plot
from colamon_ground._assess.waveform_csv import WaveformTable, open_table
from colamon_ground._cdm.conjunction_risk import assess_conjunction
from colamon_ground._cdm.message import read_conjunction
from colamon_ground._files.estimates import Entry
from colamon_ground._files.inputs import Message, read_items

_REFUSED = "refused"
_OUTCOMES = ("red", "yellow", "unknown", "green", _REFUSED)
_INPUT_SUFFIXES = (".toml", ".json", ".jsonl", ".cdm", ".kvn", ".xml")


def assess_files(args: argparse.Namespace) -> bool:
    """Assess all that can be, and return whether that was everything. Bad options raise ValueError."""
    _check_outputs(args)
    with ExitStack() as files:
        batch = _Batch(args, files)
        for path in args.files:
            for item in read_items(path):
                batch.take(item)
        return batch.finish()


class _Batch:
    def __init__(self, args: argparse.Namespace, files: ExitStack) -> None:
        self._args, self._files = args, files
        self._settings = _settings(args)
        self._overrides = _given(args, "hbr", "dynamics")
        self._plot = Plot(args.plot, self._settings) if args.plot else None
        self._table: WaveformTable | None = None
        self._outcomes: Counter[str] = Counter()

    @cached_property
    def _assessor(self) -> Assessor:
        return Assessor(**dataclasses.asdict(self._settings))

    def take(self, item: Entry | Message | ValueError) -> None:
        try:
            if isinstance(item, ValueError):
                raise item
            level = self._estimate(item) if isinstance(item, Entry) else self._message(item)
        except ValueError as error:
            sys.stdout.flush()  # keeps the order when both streams go to one place
            print(f"colamon assess: {error}", file=sys.stderr)
            level = _REFUSED
        self._outcomes[level] += 1

    def finish(self) -> bool:
        if self._outcomes.total() > max(1, self._outcomes[_REFUSED]) and not self._args.json:
            counts = [f"{self._outcomes[name]} {name}" for name in _OUTCOMES if self._outcomes[name]]
            print(f"\n{self._outcomes.total()} in all: {', '.join(counts)}")
        if self._plot:
            self._plot.save()
        return not self._outcomes[_REFUSED]

    def _estimate(self, entry: Entry) -> str:
        estimate = {**entry.estimate, **self._overrides}
        try:
            if self._args.window:
                raise ValueError("--window is for conjunction data messages; an estimate has its own horizon")
            risk = self._assessor.assess(estimate)
            self._record(estimate, risk.level, from_tca=False)
        except ValueError as error:
            raise ValueError(f"{entry.where}: {error}") from None
        scope = estimate.get("horizon") or self._settings.horizon, self._hbr(estimate)
        self._show(json.dumps(risk.payload()) if self._args.json else report.describe_risk(risk, *scope))
        return risk.level

    def _message(self, message: Message) -> str:
        conjunction = read_conjunction(message.file, message.fields, self._args.hbr)
        try:
            if (self._args.plot or self._args.waveform) and not self._args.window:
                raise ValueError("--plot and --waveform need --window SECONDS for a conjunction data message")
            result = assess_conjunction(conjunction, self._settings, self._args.window)
            if result.window:
                self._record(result.window.estimate, result.level, from_tca=True)
        except ValueError as error:
            raise ValueError(f"{message.where}: {error}") from None
        self._show(json.dumps(result.payload()) if self._args.json else report.describe_conjunction(result))
        return result.level

    def _hbr(self, estimate: dict[str, Any]) -> float:
        return estimate.get("hbr") or self._settings.hbr or ASSUMED_HBR

    def _record(self, estimate: dict[str, Any], level: str, *, from_tca: bool) -> None:
        if not (self._plot or self._args.waveform):
            return
        waveform = self._assessor.waveform(estimate)
        number = self._outcomes.total() + 1
        if self._plot:
            self._plot.add(Curve(number, level, self._hbr(estimate), waveform, from_tca))
        if self._args.waveform:
            if self._table is None:  # opened late, so that a run that assesses nothing overwrites nothing
                self._table = self._files.enter_context(open_table(self._args.waveform))
            self._table.add(number, waveform)

    def _show(self, text: str) -> None:
        if not self._args.json and self._outcomes.total() > self._outcomes[_REFUSED]:
            print()
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _settings(args: argparse.Namespace) -> Settings:
    settings = dataclasses.replace(
        configuration.load(args.config).settings, **_given(args, "method", "dynamics", "hbr")
    )
    if args.window and 2 * args.window > settings.max_horizon:
        raise ValueError(
            f"--window: {args.window:g} s either side of TCA is beyond the capacity of {settings.max_horizon:g} s "
            "in all; raise max_horizon in the configuration"
        )
    return settings


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would destroy an input."""
    taken = {Path(name).resolve() for name in (*args.files, args.config) if name}
    for option, name in _given(args, "plot", "waveform").items():
        path = Path(name).resolve()
        if path in taken:
            raise ValueError(f"--{option}: {name} is already an input or output of this command")
        if path.suffix.lower() in _INPUT_SUFFIXES and path.exists():
            raise ValueError(f"--{option}: {name} looks like an input, and would be overwritten; name the output")
        if path.is_dir():
            raise ValueError(f"--{option}: {name} is a folder; give a file name")
        if not path.parent.is_dir():
            raise ValueError(f"--{option}: the folder {Path(name).parent} does not exist")
        taken.add(path)
