"""The timeline page, read as a person would read it: by its labels."""

import math
import re

import numpy as np
import pytest
from page_cases import ESCAPES, ESCAPES_SPELT, NAMES, Parsed, assessed, drifting

from colamon._library.settings import Settings
from colamon_ground._pages import words
from colamon_ground._pages.page import Page, render
from colamon_ground._pages.svg import LEFT, Axis, Chart, round_ticks
from colamon_ground._pages.timeline import Reading, Timeline, reading

AGAINST_TIME = ("Risk", "Miss distance", "Range", "Sigma of position", "Sigma of velocity")


def shown(readings, **options):
    timeline = Timeline(Settings())
    for one in readings:
        timeline.add(one)
    return Parsed(render(Page(timeline, "log", **options)))


@pytest.fixture(scope="module")
def formation():
    """Nine pairs, of which one is red."""
    deputies = [*NAMES[1:], ESCAPES, *(f"craft {number}" for number in range(4))]
    navs = [drifting(t, NAMES[0], name, 30 + 300 * k) for t in range(0, 600, 100) for k, name in enumerate(deputies)]
    timeline = assessed(navs)
    page = Page(timeline, NAMES[3], NAMES[2], [NAMES[0]], [NAMES[3] + ESCAPES], date=lambda t: f"<i>{t:.0f}")
    return Parsed(render(page)), timeline


def test_names_stay_text(formation):
    page, _ = formation
    assert all(name in page.text for name in (*NAMES, ESCAPES_SPELT, "<i>500"))
    assert not {element["tag"] for element in page.tags} & {"script", "img", "b"}
    assert not set(page.text) & set(ESCAPES) - set("[]20;Jx\n")


def test_the_page_refers_to_nothing_outside_itself(formation):
    page, _ = formation
    assert not [element for element in page.tags if element.keys() & {"src", "href", "xlink:href"}]
    assert "url(" not in page.text and "@import" not in page.text


@pytest.mark.parametrize("chart", AGAINST_TIME)
def test_every_line_is_named(formation, chart):
    page, _ = formation
    lines = {line["class"].split()[1] for line in page.having("line", chart)} - {"rule"}
    assert len(lines) == (4 if "Sigma" in chart else 7)
    assert all(len(page.having(f"note {style}", chart)) == 1 for style in lines)
    assert page.having("rule trigger", chart) and page.having("note trigger", "Risk")


def test_values_read_off_the_axes_are_the_logs(formation):
    page, timeline = formation
    for chart, style, value in (
        ("Risk", "c0", timeline.pairs[NAMES[:2]].wpc.rows[0, 1]),
        ("Range", "c0", math.hypot(2, 30)),
        ("Range", "other", math.hypot(2, 1830)),
        ("Sigma of position", "a1", 0.5),
        ("Sigma of velocity", "a2", 0.03),
    ):
        x, y = page.points(page.having(f"line {style}", chart)[0])[0]
        assert (x, page.value(chart, y)) == (LEFT, pytest.approx(value, rel=0.02))


def test_the_closest_approach_and_the_worst_moment_name_their_pair(formation):
    page, timeline = formation
    assert f"closest {math.hypot(2, 30 - 0.0033 * 500):.1f} m: <b>x</b> / =1+1" in page.text
    assert f"The worst moment: <b>x</b> / =1+1 at <i>{timeline.worst.t:.0f}" in page.text


def test_the_ellipse_is_three_sigma_to_the_scale_of_the_ball():
    nav = drifting(0, state=[0.0, 30.0, 0.0, 0.0, 0.0, 0.0], sigma=[1.0, 4.0, 2.0, 0.0, 0.0, 0.0], horizon=1.0)
    page = Parsed(render(Page(assessed([nav]), "log")))
    ball, points = page.having("body", "Forecast")[0], page.points(page.having("spread", "Forecast")[0])
    metres = (points - [float(ball["cx"]), float(ball["cy"])]) * 10 / float(ball["r"])
    assert [*metres.min(axis=0), *metres.max(axis=0)] == pytest.approx([18, -3, 42, 3], abs=0.1)


@pytest.mark.parametrize(
    ("levels", "warnings", "verdict"),
    [
        (["green", "green"], [], "Every estimate green"),
        (["green", "green"], ["1 row could not be read"], "Green, but see the warnings"),
        (["green", "unknown"], [], "Unknown at times"),
        (["green", "purple"], [], "Unknown at times"),
        (["unknown"], [], "Unknown"),
        (["unknown", "yellow"], [], "Yellow, with no trigger"),
        (["red", "yellow"], [], "Red, with no trigger"),
        ([], [], "Nothing assessed"),
    ],
)
def test_the_verdict_is_green_only_if_everything_was(levels, warnings, verdict):
    page = shown([Reading("a", "b", t, level) for t, level in enumerate(levels)], warnings=warnings)
    assert [found["text"].strip() for found in page.having("verdict")] == [verdict]
    assert bool(page.having("verdict green")) == (verdict == "Every estimate green")


def test_one_unknown_or_red_second_shows_among_many_pairs_and_hours():
    odd = {(7, 1000): "unknown", (29, 2000): "red"}
    page = shown(
        Reading("a", f"{pair:02}", t, odd.get((pair, t), "green"), 0.5 if (pair, t) == (29, 2000) else 0.0, 50.0)
        for pair in range(30)
        for t in range(0, 4001, 1 if pair in (7, 29) else 200)
    )
    frame = page.having("frame", "Levels")[0]
    for level, share in (("unknown", 0.25), ("red", 0.5)):
        (mark,) = page.having(f"solid {level}", "Levels")
        assert float(mark["width"]) >= 2 and (float(mark["x"]) - LEFT) / float(frame["width"]) == pytest.approx(
            share, 0.01
        )


def test_a_gap_is_not_drawn_as_green():
    page = shown(Reading("a", "b", t, "green", 1e-9, 50.0) for t in [*range(100), *range(300, 400)])
    assert sum(float(run["width"]) for run in page.having("solid green", "Levels")) == pytest.approx(854 / 2, 0.02)
    assert page.having("line c0", "Risk")[0]["d"].count("M") == 2


def test_one_wild_stamp_does_not_squeeze_the_rest():
    page = shown(Reading("a", "b", t, "green", 0.0, 50.0) for t in [*range(30), 1e12, *range(30, 61)])
    assert "leave out 1 time far from all the others" in page.text and "0:01:00" in page.text


@pytest.mark.parametrize("seed", range(8))
def test_any_numbers_give_a_page_without_nan(seed):
    rng, odd = np.random.default_rng(seed), [0.0, 1.0, -1.0, 5e-324, 1e-9, 9e14, -9e14, 1e308, math.inf, math.nan]

    def some(count):
        return rng.choice(odd, count).tolist()

    levels = ["green", "yellow", "red", "unknown", None]
    timeline = Timeline(Settings())
    for _ in range(rng.choice([1, 2, 40])):
        risk = dict(zip(("t", "wpc", "miss_distance"), some(3), strict=True), chief="a", deputy=str(rng.integers(9)))
        nav = {"state": some(6), rng.choice(["sigma", "cov"]): some(21), "hbr": some(1)[0]}
        timeline.add(reading(risk | {"level": rng.choice(levels)}, nav), nav)
    page = Parsed(render(Page(timeline, "log")))
    assert page.charts and not re.search(r"\b(nan|inf)\b", str(page.charts.values()))


def test_values_land_where_the_axes_say():
    chart = Chart("test", (176, 162), Axis(-10, 10, "x", []), Axis(1e-4, 1, "y", [], log=True))
    assert (chart.px(-10), chart.px(5)) == (62, 137)
    assert (chart.py(1), chart.py(1e-2), chart.py(0)) == (22, 72, 122)
    assert round_ticks(-13, 48, 4) == [0, 20, 40]


def test_long_names_that_differ_only_at_their_ends_stay_apart():
    names = {words.shorten(f"formation-flyer-{a} / formation-flyer-{b}", 21) for a in "AB" for b in "CD"}
    assert len(names) == 4 and {len(name) for name in names} == {21}
