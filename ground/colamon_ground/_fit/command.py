"""One run of `colamon fit`: read the logs, examine each pair, and report."""

import argparse

from colamon._library.estimate import identify
from colamon_ground._assess.console import Console
from colamon_ground._assess.plot import Canvas
from colamon_ground._assess.report import pair_name
from colamon_ground._files.entry import Entry
from colamon_ground._files.inputs import Inputs
from colamon_ground._fit import plot, words
from colamon_ground._fit.finding import Pair, examine
from colamon_ground._fit.forecaster import Forecaster
from colamon_ground._fit.track import Track

_LISTED_REFUSALS = 10


def fit_files(args: argparse.Namespace, inputs: Inputs) -> bool:
    """Fit every pair that can be, and return whether all of the input was used."""
    canvas = Canvas(args.plot) if args.plot else None
    console = Console(lambda: inputs.progress, spaced=False, command="fit", done="read")
    forecaster = Forecaster(inputs.settings)
    tracks, refused = _read(inputs, forecaster, console)
    findings = []
    for pair, track in tracks.items():
        try:
            findings.append(examine(pair, track, forecaster))
        except ValueError as error:
            console.complain(f"{pair_name(pair)}: {error}")
            refused += 1
    console.clear_bar()
    if findings:
        console.result(words.as_json(findings) if args.json else words.as_text(findings))
        if canvas:
            plot.draw(canvas.figure, findings)
            canvas.save()
    return not refused


def _read(inputs: Inputs, forecaster: Forecaster, console: Console) -> tuple[dict[Pair, Track], int]:
    """Each pair's track, and how many items were refused."""
    tracks: dict[Pair, Track] = {}
    refused = 0
    for count, item in enumerate(inputs.estimates()):
        console.advance(count)
        if fault := (_take(item, tracks, forecaster) if isinstance(item, Entry) else str(item)):
            refused += 1
            if refused <= _LISTED_REFUSALS:
                console.complain(fault)
    if refused > _LISTED_REFUSALS:
        console.complain(f"{refused - _LISTED_REFUSALS:,} more were refused")
    return tracks, refused


def _take(entry: Entry, tracks: dict[Pair, Track], forecaster: Forecaster) -> str | None:
    """Returns what is wrong with the entry, if anything."""
    try:
        pair = Pair(*identify(entry.estimate)[:2])
        fix, burns = forecaster.read(entry.estimate)
    except ValueError as error:
        return f"{entry.where}: {error}"
    if pair not in tracks:
        tracks[pair] = Track(forecaster, fix)
    tracks[pair].add(fix, burns)
    return None
