import pytest
from page_cases import NAMES, Parsed
from sim_support import scenario

from colamon_sim._run import fly_one

CHIEF, DEPUTY, TITLE = NAMES[3], NAMES[2], "</title><iframe>"


def report(case, folder, **options):
    result = fly_one(case, report=folder / "report.html", **options).result()
    return Parsed((folder / "report.html").read_text(encoding="utf-8")), result


@pytest.fixture(scope="module")
def avoided(tmp_path_factory):
    case = scenario({"name": DEPUTY}, {"name": CHIEF}, name=TITLE, description="<b>bold</b>", duration=4800)
    return report(case, tmp_path_factory.mktemp("report"))


def test_names_from_users_stay_text(avoided):
    page, _ = avoided
    assert all(words in page.text for words in (CHIEF, DEPUTY, TITLE, "<b>bold</b>"))
    assert not {element["tag"] for element in page.tags} & {"script", "img", "iframe", "b"}


def test_the_page_shows_the_truth_the_risk_the_sigmas_and_the_triggers(avoided):
    page, result = avoided
    assert {"Radial against along-track", "Range", "Risk", "Forecast", "Sigma of position"} <= page.charts.keys()
    assert len(page.having("rule trigger", "Risk")) == result["triggers"] > 0
    assert all(words in page.text for words in ("red: 4.4e-04", "yellow: 1.0e-07", f"{CHIEF} / {DEPUTY} at"))
    lowest = page.points(page.having("line c0", "Range")[0])[:, 1].max()
    assert page.value("Range", lowest) == pytest.approx(result["min_range"], rel=0.01)


def test_the_path_without_the_burn_is_the_same_until_the_burn_and_ends_in_contact(avoided):
    page, result = avoided
    chart = "Radial against along-track"
    flown, unflown = (page.points(page.having(f"line {style}", chart)[0]) for style in ("c0", "ghost"))
    mark, ball = page.having("mark burn", chart)[0], page.having("body", chart)[0]
    before = int(next(event["t"] for event in result["events"] if event["kind"] == "burn") // 120) + 1
    assert (flown[:before] == unflown[:before]).all() and (flown[len(unflown) - 1] != unflown[-1]).any()
    assert flown[before - 1] == pytest.approx([float(mark["cx"]), float(mark["cy"])], abs=20)
    assert sum((unflown[-1] - [float(ball["cx"]), float(ball["cy"])]) ** 2) < float(ball["r"]) ** 2
    assert "Collision avoided" in page.text and page.having("arrow burn", chart)
    advice = next(event for event in result["events"] if event["kind"] == "advice")
    assert f"advised burn: {1e3 * advice['size']:.1f} mm/s" in page.text and f"{DEPUTY} to burn" in page.text


def test_a_run_that_starts_in_contact_still_has_a_report(tmp_path):
    page, result = report(scenario({"state": [0] * 6}), tmp_path)
    assert result["t_collision"] == 0 and "Collision at 0:00:00" in page.text
