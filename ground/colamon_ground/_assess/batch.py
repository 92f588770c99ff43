"""One run of `colamon assess`: each item of each file, in order, to the terminal and to the files asked for."""

import argparse
import json
import sys
from collections import Counter
from contextlib import ExitStack

from colamon_ground._assess import report
from colamon_ground._assess.console import Console
from colamon_ground._assess.judge import Judge, Verdict
from colamon_ground._assess.listing import Listing, ShortListing
from colamon_ground._assess.products import LogPage, LogTable, Waveforms
from colamon_ground._assess.triggers import Triggers
from colamon_ground._assess.workers import Workers
from colamon_ground._cdm.conjunction_risk import assess_conjunction
from colamon_ground._cdm.message import Message, read_conjunction
from colamon_ground._files.entry import Entry, Remark, Restart
from colamon_ground._files.inputs import Inputs, Item

_FOR_MESSAGES = ("hbr", "dynamics")  # of the options that set an estimate's fields


def assess_files(args: argparse.Namespace, inputs: Inputs) -> bool:
    """Assess all that can be, and return whether that was everything. Bad options raise ValueError."""
    if args.window and 2 * args.window > inputs.settings.max_horizon:
        raise ValueError(
            f"--window: {args.window:g} s either side of TCA is beyond the capacity of "
            f"{inputs.settings.max_horizon:g} s in all; raise max_horizon in the configuration"
        )
    with ExitStack() as files:
        batch = _Batch(args, inputs, files)
        workers = files.enter_context(Workers(batch.judge, batch.take, args.jobs))

        def pause() -> None:
            workers.drain()
            batch.pause()

        inputs.before_waiting, inputs.on_progress = pause, batch.advance
        try:
            for item in inputs.items():
                workers.put(item)
            workers.drain()
        except KeyboardInterrupt:  # the usual end of a live log
            batch.take(Remark("interrupted before the end of the input"), None)
            batch.finish()
            raise
        return batch.finish()


class _Batch:
    def __init__(self, args: argparse.Namespace, inputs: Inputs, files: ExitStack) -> None:
        self._args, self._inputs, self._settings = args, inputs, inputs.settings
        short = not (args.json or args.all) and bool(args.summary or args.report or args.table or sys.stdout.isatty())
        self.judge = Judge(self._settings, None if short else "json" if args.json else "text", bool(args.table))
        self._console = Console(lambda: inputs.progress, spaced=not args.json)
        self._listing = (
            ShortListing(self._console, self._settings, forced=args.summary)
            if short
            else Listing(self._console, as_json=args.json)
        )
        self._waveforms = Waveforms(args, self.judge, files) if args.plot or args.waveform else None
        self._table = LogTable(args.table, files) if args.table else None
        self._page = LogPage(args, self.judge, inputs.clock) if args.report else None
        self._triggers = Triggers(inputs.config) if short or args.table or args.report else None
        self._outcomes: Counter[str] = Counter()
        self._count = 0

    def take(self, item: Item, verdict: Verdict | ValueError | None) -> None:
        try:
            if isinstance(item, Entry):
                level = self._estimate(item, verdict)
            elif isinstance(item, Message):
                level = self._message(item)
            elif isinstance(item, ValueError):
                raise item
            else:
                self._heed(item)
                return
        except ValueError as error:
            self._listing.refusal(str(error))
            if self._page:
                self._page.warn(str(error))
            level = report.REFUSED
        self._outcomes[level] += 1
        self._count += 1
        self.advance()

    def advance(self) -> None:
        self._console.advance(self._count)

    def pause(self) -> None:
        self._listing.pause()
        if self._table:
            self._table.flush()

    def finish(self) -> bool:
        self._listing.finish(self._outcomes)
        if self._waveforms:
            self._waveforms.finish()
        if self._page:
            self._page.finish(self._outcomes[report.REFUSED])
        return not self._outcomes[report.REFUSED]

    def _heed(self, item: Remark | Restart) -> None:
        if isinstance(item, Remark):
            self._listing.remark(f"{'warning' if item.doubt else 'note'}: {item.text}")
            if self._page and item.doubt:
                self._page.warn(item.text)
        elif self._triggers:
            self._triggers.restart(certain=item.certain)

    def _estimate(self, entry: Entry, verdict: Verdict | ValueError | None) -> str:
        if self._args.window:
            raise ValueError(
                f"{entry.where}: --window is for conjunction data messages; an estimate has its own horizon"
            )
        if isinstance(verdict, ValueError):
            raise verdict
        assert verdict is not None
        if self._waveforms:
            self._waveforms.add(self._count + 1, entry.estimate, verdict.risk, from_tca=False)
        risk, event = self._triggers.update(entry, verdict.risk) if self._triggers else (verdict.risk, None)
        self._listing.estimate(entry, verdict, risk, event)
        if self._table:
            self._table.add(entry, verdict, risk, event)
        if self._page:
            self._page.add(entry, verdict, risk, event)
        return verdict.risk.level

    def _message(self, message: Message) -> str:
        conjunction = read_conjunction(message.file, message.fields, self._args.hbr)
        try:
            if self._waveforms and not self._args.window:
                raise ValueError("--plot and --waveform need --window SECONDS for a conjunction data message")
            if self._table or self._page:
                raise ValueError("--table and --report are for logs; use --json for a conjunction data message")
            result = assess_conjunction(conjunction, self._settings, self._args.window)
            if result.window and self._waveforms:
                risk = result.window.risk._replace(level=result.level)
                self._waveforms.add(self._count + 1, result.window.estimate, risk, from_tca=True)
        except ValueError as error:
            raise ValueError(f"{message.where}: {error}") from None
        if unused := [key.replace("_", "-") for key in self._inputs.overrides if key not in _FOR_MESSAGES]:
            result.warnings.append(f"--{', --'.join(unused)}: for estimates only, and not used here")
        self._listing.message(json.dumps(result.payload()) if self._args.json else report.describe_conjunction(result))
        return result.level
