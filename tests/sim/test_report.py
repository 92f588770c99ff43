from html.parser import HTMLParser

import pytest
from sim_support import scenario

from colamon_sim._report.svg import Axis, Chart, round_ticks
from colamon_sim._run import fly_one

CHIEF, DEPUTY, TITLE = "<script>alert(1)</script>", "\"><img src=x onerror='x'>&amp;é", "</title><iframe>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"

    def classes(self):
        return [attributes.get("class") for _, attributes in self.tags]


def report(case, folder, **options):
    result = fly_one(case, report=folder / "report.html", **options).result()
    return Page((folder / "report.html").read_text(encoding="utf-8")), result


@pytest.fixture(scope="module")
def avoided(tmp_path_factory):
    case = scenario({"name": DEPUTY}, {"name": CHIEF}, name=TITLE, description="<b>bold</b>", duration=4800)
    return report(case, tmp_path_factory.mktemp("report"))


def test_names_from_users_stay_text(avoided):
    page, _ = avoided
    assert all(words in page.text for words in (CHIEF, DEPUTY, TITLE, "<b>bold</b>"))
    assert not {tag for tag, _ in page.tags} & {"script", "img", "iframe", "b"}


def test_the_page_refers_to_nothing_outside_itself(avoided):
    page, _ = avoided
    assert not [name for _, attributes in page.tags for name in attributes if name in ("src", "href", "xlink:href")]
    assert "url(" not in page.text and "@import" not in page.text


def test_the_page_shows_orbits_range_risk_triggers_and_burns(avoided):
    page, result = avoided
    charts = [attributes["aria-label"] for tag, attributes in page.tags if tag == "svg"]
    assert charts == ["Radial against along-track", "Radial against cross-track", "Range", "Risk"]
    assert page.classes().count("line rule trigger") == 2 * result["triggers"] > 0
    assert page.classes().count("mark burn") == 2 * result["burns"] > 0
    assert all(words in page.text for words in ("red: 4.4e-04", "yellow: 1.0e-07", f"{result['min_range']:.1f} m"))


def test_a_run_that_starts_in_contact_still_has_a_report(tmp_path):
    page, result = report(scenario({"state": [0] * 6}), tmp_path)
    assert result["t_collision"] == 0 and "Collision at 0:00:00" in page.text


def test_values_land_where_the_axes_say():
    chart = Chart("test", (172, 162), Axis(-10, 10, "x", []), Axis(1e-4, 1, "y", [], log=True))
    assert (chart.px(-10), chart.px(5)) == (58, 133)
    assert (chart.py(1), chart.py(1e-2), chart.py(0)) == (22, 72, 122)
    assert round_ticks(-13, 48, 4) == [0, 20, 40]
