"""A long log in a few lines."""

import math
from collections import Counter
from dataclasses import dataclass, field

from colamon._library.risk import Risk
from colamon._library.settings import Settings
from colamon_ground._assess import report
from colamon_ground._assess.understood import Understood
from colamon_ground._files.entry import Entry

_MOST_PAIRS = 10  # shown, the gravest first
_MOST_EVENTS = 6  # shown for each

Moment = tuple[float, str | None]  # t, and its date


@dataclass
class _Pair:
    worst: tuple[Entry, Risk]
    rank: tuple[int, float, float]
    first: Moment
    last: Moment
    closest: tuple[float, Moment] = (math.inf, (0.0, None))
    levels: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    events: list[tuple[str, Moment]] = field(default_factory=list)
    event_count: int = 0
    raised: bool = False


class Summary:
    """Memory grows with the pairs, and not with the estimates."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pairs: dict[tuple[str, str], _Pair] = {}

    def add(self, entry: Entry, risk: Risk, event: str | None) -> None:
        moment, rank = (risk.t, entry.time), report.gravity(risk)
        pair = self._pairs.get((risk.chief, risk.deputy))
        if pair is None:
            pair = self._pairs[risk.chief, risk.deputy] = _Pair((entry, risk), rank, moment, moment)
        elif rank > pair.rank:
            pair.worst, pair.rank = (entry, risk), rank
        if risk.t >= pair.last[0]:
            pair.last = moment
        elif risk.t < pair.first[0]:
            pair.first = moment
        if (distance := math.hypot(*entry.estimate["state"][:3])) < pair.closest[0]:
            pair.closest = distance, moment
        pair.levels[risk.level] += 1
        for flag in risk.flags:
            pair.flags[flag] += 1
        if event:
            pair.event_count, pair.raised = pair.event_count + 1, event == "raised"
            if len(pair.events) < _MOST_EVENTS:
                pair.events.append((event, moment))

    def describe(self) -> list[str]:
        """Paragraphs: the pairs, then the worst moment in full."""
        pairs = sorted(self._pairs.values(), key=lambda pair: (pair.event_count > 0, pair.rank), reverse=True)
        if not pairs:
            return []
        paragraphs = [_describe(pair) for pair in pairs[:_MOST_PAIRS]]
        if rest := Counter(pair.worst[1].level for pair in pairs[_MOST_PAIRS:]):
            paragraphs.append(f"and {rest.total():,} more pairs, at worst: {report.counts(rest)}")
        entry, risk = max(pairs, key=lambda pair: pair.rank).worst
        worst = report.describe_risk(risk, Understood.of(entry.estimate, self._settings), entry.time)
        return [*paragraphs, f"The worst moment is {worst}"]


def _describe(pair: _Pair) -> str:
    entry, risk = pair.worst
    when = report.moment
    rows = [
        ("estimates", f"{pair.levels.total():,} from {when(*pair.first)} to {when(*pair.last)}"),
        ("levels", report.counts(pair.levels)),
        ("worst", f"{report.brief_wpc(risk)} at {when(risk.t, entry.time)}"),
        ("least range", f"{pair.closest[0]:.5g} m at {when(*pair.closest[1])}"),
        *(("trigger", f"{event} at {when(*moment)}") for event, moment in pair.events),
    ]
    if more := pair.event_count - len(pair.events):
        rows.append(("trigger", f"and {more:,} more changes"))
    if pair.raised or not pair.events:
        rows.append(("trigger", "still raised at the end" if pair.raised else "never raised"))
    rows += [("flag", f"in {count:,}, {report.explain(flag)}") for flag, count in pair.flags.most_common()]
    return report.block(f"{report.pair_name(risk)}: {risk.level.upper()} at worst", rows)
