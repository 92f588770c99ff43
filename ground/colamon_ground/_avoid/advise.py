"""From a stream of estimates to the printed advice."""

import json
import math
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from colamon._abi.errors import EstimateError, lookalikes
from colamon._library.assessor import Assessor
from colamon._library.estimate import identify
from colamon._library.settings import Settings
from colamon_ground._assess.console import Console
from colamon_ground._avoid.outlook import outlook
from colamon_ground._avoid.plot import BurnPlot
from colamon_ground._avoid.words import describe
from colamon_ground._files.entry import Entry

UNREAD = "unreadable input"  # the name under which advice lists what might have been any neighbour
_MOST_NAMED = 8


def advise(
    items: Iterable[Entry | ValueError], burner: str, settings: Settings, as_json: bool, plot: str | None
) -> bool:
    """Returns whether all the input was good."""
    figure = BurnPlot(plot, settings) if plot else None
    assessor = Assessor(**vars(settings))
    newest, unread = _newest(items, burner)
    estimates, good = {}, not unread
    for name, entry in newest.items():
        try:
            assessor.assess(entry.estimate)
            estimates[name] = entry.estimate
        except EstimateError as error:
            _complain(f"{entry.where}: {error}")
            good = False
    if not estimates:
        return False
    lost = [name for name in newest if name not in estimates] + [UNREAD] * unread
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # each refusal has been reported with its place
        stand_ins = [{"chief": burner, "deputy": name} for name in lost]
        advice = assessor.avoid([*estimates.values(), *stand_ins], burner, latest=True)
    console = Console(lambda: None, spaced=False)
    if as_json:
        console.result(json.dumps(advice.payload()))
    if figure or not as_json:
        outlooks = [found for name in estimates if (found := outlook(name, estimates[name], advice, settings))]
        if not as_json:
            console.result(describe(advice, outlooks, settings, max(float(each["t"]) for each in estimates.values())))
        if figure:
            figure.save(advice, outlooks)
    return good


def _newest(items: Iterable[Entry | ValueError], burner: str) -> tuple[dict[str, Entry], bool]:
    """Each neighbour's newest estimate, and whether any input could not be read."""
    newest: dict[str, Entry] = {}
    names: set[str] = set()
    unread = False
    for item in items:
        if isinstance(item, ValueError):
            _complain(str(item))
            unread = True
            continue
        try:
            chief, deputy, _ = identify(item.estimate)
            if chief == deputy:
                raise EstimateError("deputy", "malformed", "must not be the chief")
        except EstimateError as error:
            _complain(f"{item.where}: {error}")
            unread = True
            continue
        names |= {chief, deputy}
        if burner in (chief, deputy):
            other = deputy if chief == burner else chief
            if other not in newest or not _time(item.estimate) < _time(newest[other].estimate):
                newest[other] = item
    if names and not newest:
        near, listed = lookalikes(burner, names, 0.6), ", ".join(map(repr, sorted(names)[:_MOST_NAMED]))
        hint = f"did you mean {near[0]!r}?" if near else f"they name {listed}{', ...' * (len(names) > _MOST_NAMED)}"
        raise ValueError(f"--burner: no estimate has {burner!r} as its chief or deputy; {hint}")
    return newest, unread


def _time(estimate: dict[str, Any]) -> float:
    """NaN if it is unusable, so that the order in the file decides."""
    t = estimate.get("t")
    return float(t) if isinstance(t, int | float) and abs(t) < 1e300 else math.nan


def _complain(text: str) -> None:
    print(f"colamon avoid: {text}", file=sys.stderr)
