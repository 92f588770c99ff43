"""Lays the page out. A saved page has no script, and fetches nothing."""

import base64
import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources

from colamon_ground._pages import charts, geometry, tables, words
from colamon_ground._pages.series import LARGEST
from colamon_ground._pages.svg import escape
from colamon_ground._pages.tables import small
from colamon_ground._pages.timeline import LEVELS
from colamon_ground._pages.view import Fact, Page, View

__all__ = ["Page", "document", "heading", "history", "render", "section"]

# Even text that escaped escaping could neither run nor fetch anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"


def render(page: Page) -> str:
    view = View(page)
    return document(page.title, heading(page, page.verdict or tables.verdict(view)) + history(view))


def document(title: str, content: str, script: str = "") -> str:
    """The whole page around a body. `script` alone may run, and may ask the page's own server for more."""
    style, policy = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8"), _POLICY
    if script:
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy, script = f"{policy}; script-src 'sha256-{digest}'; connect-src 'self'", f"<script>{script}</script>"
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{escape(title)}: colamon</title>
<style>{style}</style>
</head>
<body>
<main>{content}</main>{script}
</body>
</html>
"""


def heading(page: Page, verdict: tuple[str, str], alarms: Sequence[str] = ()) -> str:
    """`alarms` are shown as loudly as can be."""
    said, level = verdict
    return "".join(
        [
            f"<header><div><h1>{escape(page.title)}</h1><p>{escape(' '.join(page.description.split()))}</p>",
            f'{small(" · ".join(page.setting))}</div><strong class="verdict {level}">{escape(said)}</strong></header>',
            *(f'<p class="alarm" role="alert">{escape(alarm)}</p>' for alarm in alarms),
            *map(_warning, page.warnings),
        ]
    )


def history(view: View) -> str:
    """The figures, charts and tables."""
    if not view.leading:
        return ""
    wild = f"The charts leave out {words.count(view.wild_times, 'time')} far from all the others."
    tiles = "".join(map(_tile, view.page.facts or tables.facts(view)))
    return "\n".join([_warning(wild) if view.wild_times else "", f"<dl>{tiles}</dl>", *_sections(view)])


def _tile(fact: Fact) -> str:
    *start, end = map(escape, fact.detail.split(" "))  # it may end in a date, which must not break at a hyphen
    detail = f'<dd class="small">{" ".join(start)} <span>{end}</span></dd>'
    return f"<div><dt>{escape(fact.name)}</dt><dd>{escape(fact.value)}</dd>{detail}</div>"


def _warning(text: str) -> str:
    return f'<p class="warning">{escape(text)}</p>'


def section(title: str, *content: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{''.join(content)}</section>"


def _sections(view: View) -> Iterator[str]:
    """A simulator's page leads with what truly happened, and any other with the risk."""
    true = view.page.true_paths
    rules = [(f"rule {kind}", kind.replace("_", " ")) for kind in charts.marked_kinds(view)]
    ranges = section("True range" if true else "Estimated range", _key(rules), charts.ranges(view))
    if true:
        yield from (_orbits(view), ranges)
    yield section(
        "WPC, the probability of a collision within the horizon",
        _key([*((f"box {level}", level) for level in LEVELS), *rules]),
        charts.risk(view),
        charts.levels(view),
    )
    yield section("Miss distance: the least within the horizon, at 99.73%", _key(rules), charts.miss_distances(view))
    if not true:
        yield from (ranges, _orbits(view))
    yield _worst_moment(view)
    pairs = view.timeline.pairs
    if pair := next((pair for pair in view.ranked if pairs[pair].sigmas[0].rows.size), None):
        yield section(f"Navigation sigmas of {words.pair(pair)}", _key(rules), charts.sigmas(view, pair))
    yield section("Pairs", tables.pairs(view))
    yield section("Events", tables.events(view))


def _orbits(view: View) -> str:
    chiefs = {chief for chief, _ in view.leading}
    title = f"Relative orbits about {next(iter(chiefs))}" if len(chiefs) == 1 else "Each deputy about its chief"
    key = [(colour, words.pair(pair)) for pair, colour in view.leading.items()]
    if unavoided := view.page.unavoided:
        key.append(("ghost", f"{words.pair(unavoided.pair)} " * (len(key) > 1) + "without the burn"))
    key += [("dot hollow", "first"), ("dot last", "last"), ("dot contact", "contact")]
    key += [(f"dot {kind}", kind) for kind in ("burn", "collision") if kind in charts.marked_kinds(view)]
    note = f"Not drawn: {words.count(len(view.others), 'pair')} with less risk." if view.others else ""
    return section(title, _key(key), f'<div class="views">{geometry.orbits(view)}</div>', small(note))


def _worst_moment(view: View) -> str:
    worst, nav = view.timeline.worst, view.timeline.worst_estimate
    if not worst or (worst.level == "unknown" and nav is None):
        return ""
    pair = worst.chief, worst.deputy
    title = f"The worst moment: {words.pair(pair)} at {view.when(worst.t)}"
    said = [f"{str(worst.level).capitalize()}, with WPC {words.probability(worst.wpc)}"]
    if worst.level == "unknown":
        said = [f"Unknown ({', '.join(worst.flags)}): this forecast is not to be relied on"]
    if worst.sigmas and all(0 <= sigma < LARGEST for sigma in worst.sigmas):
        position, velocity = ", ".join(map(words.distance, worst.sigmas[:3])), map(words.speed, worst.sigmas[3:])
        said.append(f"The estimate's sigmas (radial, along-track, cross-track) are {position}; {', '.join(velocity)}")
    if not (ahead := nav and geometry.forecast(nav, view.timeline.settings)):
        return section(title, small(". ".join([*said, "The estimate is not at hand, or cannot be assessed here."])))
    said.insert(
        1,
        f"In a horizon of {words.span(ahead.horizon)}, the risk peaks {words.span(ahead.t_peak - worst.t)} ahead, "
        f"at a mean range of {words.distance(math.hypot(*ahead.mean))}",
    )
    colour = view.leading[pair]
    key = [(colour, "forecast"), ("dot hollow", "estimate"), (f"dot {colour}", "peak"), ("dot contact", "contact")]
    key.append(("dot spread", f"{geometry.SIGMAS:g} sigma at the peak"))
    views = f'<div class="views three">{geometry.worst_moment(view, pair, ahead)}</div>'
    return section(title, _key(key), small(". ".join(said) + "."), views)


def _key(entries: Iterable[tuple[str, str]]) -> str:
    items = "".join(f'<li><i class="{style}"></i>{escape(name)}</li>' for style, name in entries)
    return f'<ul class="key">{items}</ul>'
