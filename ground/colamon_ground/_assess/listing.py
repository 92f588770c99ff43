"""What is printed of a run: every result, or for a person with a long log, a summary."""

import sys
from collections import Counter, deque
from collections.abc import Callable
from functools import partial

from colamon._library.risk import Risk
from colamon._library.settings import Settings
from colamon_ground._assess import report
from colamon_ground._assess.console import Console
from colamon_ground._assess.judge import Verdict
from colamon_ground._assess.summary import Summary
from colamon_ground._assess.understood import Understood
from colamon_ground._files.entry import Entry

SHORT_LOG = 10  # estimates: a longer one is summarised
_MOST_REFUSALS = 20  # shown with a summary


class Listing:
    """Prints every result as it comes, as the judge has worded it."""

    def __init__(self, console: Console, *, as_json: bool) -> None:
        self._console, self._as_json = console, as_json
        self._warned: set[str] = set()

    def estimate(self, entry: Entry, verdict: Verdict, risk: Risk, event: str | None) -> None:
        """`risk` and `event` are the monitor's."""
        self._console.result(verdict.text)
        if self._as_json:  # nobody may be reading the field
            self._warn_once(entry, verdict)

    def message(self, text: str) -> None:
        self._console.result(text)

    def remark(self, text: str) -> None:
        self._console.complain(text)

    def refusal(self, text: str) -> None:
        self._console.complain(text)

    def pause(self) -> None:
        """No more input is at hand, and somebody may be waiting for the answers so far."""
        sys.stdout.flush()

    def finish(self, outcomes: Counter[str]) -> None:
        self._console.clear_bar()
        if outcomes.total() > max(1, outcomes[report.REFUSED]) and not self._as_json:
            self._console.result(f"{outcomes.total()} in all: {report.counts(outcomes, '')}")

    def _warn_once(self, entry: Entry, verdict: Verdict) -> None:
        for field, text in verdict.warnings.items():
            if field not in self._warned:
                self._warned.add(field)
                self.remark(f"warning: {entry.where}: {text}")


class ShortListing(Listing):
    """Holds back the first few results, and drops them for a summary if the log turns out to be long."""

    def __init__(self, console: Console, settings: Settings, *, forced: bool) -> None:
        super().__init__(console, as_json=False)
        self._settings, self._forced = settings, forced
        self._summary = Summary(settings)
        self._held: list[tuple[bool, Callable[[], None]]] = []  # whether it is an estimate's, and how to print it
        self._latest: deque[tuple[Entry, Risk, str | None]] = deque(maxlen=SHORT_LOG)
        self._warnings: dict[str, str] = {}
        self._warning_counts: Counter[str] = Counter()
        self._overruled: Counter[str] = Counter()  # what the monitor changes in the count of each level
        self._count = self._refusals = 0
        self._long = forced

    def estimate(self, entry: Entry, verdict: Verdict, risk: Risk, event: str | None) -> None:
        self._count += 1
        self._summary.add(entry, risk, event)
        if risk.level != verdict.risk.level:
            self._overruled[verdict.risk.level] -= 1
            self._overruled[risk.level] += 1
        for field, text in verdict.warnings.items():
            self._warning_counts[field] += 1
            self._warnings.setdefault(field, f"{entry.where}: {text}")
        if self._count > SHORT_LOG and not self._long:
            self._long, self._held = True, [one for one in self._held if not one[0]]
            self._release()
        if self._long:
            self._latest.append((entry, risk, event))
        else:
            # A few estimates are more often separate cases than a log, so each is shown as it stands alone.
            understood = Understood.of(entry.estimate, self._settings)
            text = report.describe_risk(verdict.risk, understood, entry.time, event)
            self._held.append((True, partial(self._console.result, text)))

    def message(self, text: str) -> None:
        self._in_turn(partial(self._console.result, text))

    def remark(self, text: str) -> None:
        self._in_turn(partial(self._console.complain, text))

    def refusal(self, text: str) -> None:
        self._refusals += 1
        if self._refusals <= _MOST_REFUSALS:
            self.remark(text)

    def pause(self) -> None:
        self._release()
        while self._latest and not self._forced:
            entry, risk, event = self._latest.popleft()
            self._console.result(report.one_line(risk, entry.time, event), apart=False)
        super().pause()

    def finish(self, outcomes: Counter[str]) -> None:
        self._release()
        if (unshown := self._refusals - _MOST_REFUSALS) > 0:
            self._console.complain(f"and {unshown:,} more were refused; --all shows them")
        if self._long:
            for paragraph in self._summary.describe():
                self._console.result(paragraph)
            rows = [(f"in {self._warning_counts[field]:,}", f"from {text}") for field, text in self._warnings.items()]
            if rows:
                self._console.result(report.block("Warnings", rows))
        super().finish(outcomes + self._overruled if self._long else outcomes)

    def _in_turn(self, show: Callable[[], None]) -> None:
        self._held.append((False, show))
        if len(self._held) == 1 or len(self._held) > SHORT_LOG + _MOST_REFUSALS:
            self._release()

    def _release(self) -> None:
        for _, show in self._held:
            show()
        self._held.clear()
