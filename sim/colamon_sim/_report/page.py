"""Lays the report out. Whatever a user wrote passes through `escape` here or in `svg`."""

from collections.abc import Iterable
from html import escape
from importlib import resources

from colamon_sim._formats.scenario import LinkFaults
from colamon_sim._report import charts, words
from colamon_sim._report.charts import Run

# Even text that escaped escaping could neither run nor fetch anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def render(run: Run) -> str:
    scenario, result = run.flight.scenario, run.result
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    crafts, pairs = run.leading_spacecraft(), run.leading_pairs()
    craft_key = _key([scenario.names[index] for index in crafts], len(scenario.names) - 1, run.unavoided is not None)
    pair_names = [run.pair_name(pair) for pair in pairs]
    tiles = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in words.facts(result))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(scenario.name)}: colamon run report</title>
<style>{style}</style>
</head>
<body>
<header>
<div><h1>{escape(scenario.name)}</h1><p>{escape(scenario.description)}</p><p class="small">{_setting(run)}</p></div>
<strong class="verdict {"red" if result["collided"] else "green"}">{_verdict(run)}</strong>
</header>
<dl>{tiles}</dl>
<section>
<h2>Relative orbits about {escape(scenario.names[0])}</h2>{craft_key}{_mark_key(run)}
<div class="views">{charts.orbits(run, 1, (740, 300))}{charts.orbits(run, 2, (340, 300))}</div>
</section>
<section>
<h2>True range</h2>{_key(pair_names, len(scenario.pairs), run.unavoided is not None)}
{charts.ranges(run)}
</section>
<section>
<h2>Probability of collision within the next {words.span(scenario.horizon)}, as the monitors published it</h2>
{_key(pair_names, len(scenario.pairs), False)}
{charts.risk(run)}
</section>
<section>
<h2>Events</h2>
{_events(run)}
</section>
</body>
</html>
"""


def _verdict(run: Run) -> str:
    saved = run.unavoided and run.unavoided[1].contact and not run.result["collided"]
    return "Collision avoided" if saved else words.verdict(run.result)


def _setting(run: Run) -> str:
    scenario = run.flight.scenario
    parts = [
        f"seed {run.flight.seed}",
        f"avoidance {'on' if run.flight.avoid else 'off'}",
        f"{len(scenario.names)} spacecraft, each with its own monitor",
        f"{scenario.navigation.noise * 100:g} cm fixes every {scenario.step:g} s",
        "link: " + (", ".join(_link_faults(scenario.link)) or "no faults"),
    ]
    return " &middot; ".join(parts)


def _link_faults(link: LinkFaults) -> Iterable[str]:
    for name in ("loss", "duplication", "reordering"):
        if getattr(link, name):
            yield f"{getattr(link, name):.0%} {name}"
    if link.delay:
        yield f"{link.delay:g} s delay"
    for start, end in link.outages:
        yield f"out from {words.clock(start)} to {words.clock(end)}"


def _key(names: list[str], total: int, ghost: bool) -> str:
    entries = [(f"c{index}", name) for index, name in enumerate(names)]
    if total > len(names):
        entries.append(("other", f"{total - len(names)} more"))
    if ghost:
        entries.append(("ghost", "without avoidance"))
    items = "".join(f'<li><i class="{style}"></i>{escape(name)}</li>' for style, name in entries)
    return f'<ul class="key">{items}</ul>'


def _mark_key(run: Run) -> str:
    marks = {"origin": "start", "contact": "contact"} | {
        kind: kind for kind in ("burn", "collision") if run.events(kind)
    }
    items = "".join(f'<li><i class="dot {style}"></i>{name}</li>' for style, name in marks.items())
    return f'<ul class="key">{items}</ul>'


def _events(run: Run) -> str:
    rows = [
        f"<tr><td>{words.clock(event['t'])}</td>"
        f'<td><span class="tag {escape(event.get("level", event["kind"]))}">{escape(words.label(event))}</span></td>'
        f"<td>{escape(words.subject(event))}</td><td>{escape(words.detail(event))}</td></tr>"
        for event in run.result["events"]
    ]
    if not rows:
        return '<p class="small">None: no pair left green.</p>'
    return f"<table><tr><th>Time</th><th>Event</th><th>Who</th><th>Detail</th></tr>{''.join(rows)}</table>"
