"""Awkward names, made-up timelines, and a page taken apart."""

import math
import re
from html.parser import HTMLParser

import numpy as np

import colamon
from colamon._library.settings import Settings
from colamon_ground._pages.timeline import Timeline, reading

NAMES = ("<b>x</b>", "=1+1", "\"><img src=x onerror='x'>&amp;é", "</title><script>alert(1)</script>", "[red]x[/red]")
ESCAPES = "\x1b[2J\x1b]0;x\x07\r\n\x9b\u202e"
ESCAPES_SPELT = r"\x1b[2J\x1b]0;x\x07\r\n\x9b\u202e"


def drifting(t, chief="lead", deputy="trail", ahead=30.0, **fields):
    """A deputy 2 m higher that drifts back. From 30 m ahead it is red, and from 300 m green."""
    state = [2.0, ahead - 0.0033 * t, 0.0, 0.0, -0.0033, 0.0]
    nav = {"chief": chief, "deputy": deputy, "seq": int(t), "t": float(t), "state": state, "mean_motion": 0.0011}
    return nav | {"sigma": [0.2, 0.5, 0.1, 1e-5, 2e-5, 3e-5], "hbr": 10.0, "horizon": 7000.0, **fields}


def assessed(navs):
    """The timeline of these estimates, with their triggers."""
    timeline, assessor, triggers = Timeline(Settings()), colamon.Assessor(), {}
    for nav in navs:
        risk = assessor.assess(nav)
        timeline.add(reading(risk.payload(), nav), nav)
        if event := triggers.setdefault((risk.chief, risk.deputy), colamon.Trigger()).update(risk):
            timeline.note(risk.payload() | {"kind": "trigger" if event == "raised" else event})
    return timeline


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.charts = [], "", {}
        self._chart = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        element = {"tag": tag, "text": "", **dict(attributes)}
        self.tags.append(element)
        if tag == "svg":
            self._chart = self.charts[element["aria-label"]] = []
        elif self._chart is not None:
            self._chart.append(element)

    def handle_endtag(self, tag):
        self._chart = None if tag == "svg" else self._chart

    def handle_data(self, data):
        self.text += data + "\n"
        if self.tags:
            self.tags[-1]["text"] += data

    def having(self, style, chart=None):
        """The elements with all these classes."""
        elements = self.charts[chart] if chart else self.tags
        return [element for element in elements if set(style.split()) <= set(element.get("class", "").split())]

    def points(self, element):
        return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", element["d"]), float)

    def value(self, chart, y):
        """What a reader takes from a logarithmic axis at the height `y`, by its labels."""
        labels = [tick for tick in self.charts[chart] if tick.get("class") == "end"]
        (y0, v0), (y1, v1) = ((float(tick["y"]) - 4, math.log(float(tick["text"]))) for tick in labels[:2])
        return math.exp(v0 + (y - y0) * (v1 - v0) / (y1 - y0))
