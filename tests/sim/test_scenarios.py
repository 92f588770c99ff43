import dataclasses
import math
import re
from pathlib import Path

import pytest
from sim_support import FORMATS, scenario, table

from colamon_sim._cli import main
from colamon_sim._errors import InputError
from colamon_sim._flying import loading
from colamon_sim._formats import scenario as _scenario
from colamon_sim._formats.shipped import DEFAULT_SEED, shipped
from colamon_sim._report.track import without_avoidance

COLLIDING = ["drag-drift", "heo-pair", "missed-burn", "nav-outage", "stuck-thruster", "swarm"]


def test_the_shipped_scenarios():
    assert shipped() == sorted([*COLLIDING, "safe-ei", "calibration", "calibration-drag"])
    assert len(loading.load("swarm").spacecraft) == 16


@pytest.mark.parametrize("name", COLLIDING)
def test_left_alone_the_scenario_ends_in_a_collision(name):
    assert without_avoidance(loading.load(name), DEFAULT_SEED)[1].contact


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("drag-drift", {"ballistic": 0.01}),
        ("stuck-thruster", {"stuck": ()}),
        ("missed-burn", {"burns": (_scenario.PlannedBurn(t=5610, dv=(0, 0.00595, 0)),)}),
    ],
)
def test_the_named_fault_is_the_cause(name, cure):
    case = loading.load(name)
    cured = dataclasses.replace(case, spacecraft=(case.spacecraft[0], dataclasses.replace(case.spacecraft[1], **cure)))
    assert without_avoidance(cured, DEFAULT_SEED)[1].closest.range > 30


BURN = {"t": 100, "dv": [0, 0.001, 0]}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (table(duraton=5), "unknown key 'duraton'; did you mean 'duration'"),
        (table(duration=-1), "duration: must be a number"),
        (table(duration=math.nan), "duration: must be a number"),
        (table(duration=True), "duration: must be a number"),
        (table(duration="1h"), "duration: must be a number"),
        (table(duration=10**400), "duration: must be a number"),
        ({"name": "x", "duration": 10}, "spacecraft: is required"),
        (table(description="\x1b[2J"), "description: must be text without control characters"),
        (table(step=0.001), "step: must be"),
        (table(navigation={"settle": 4000}), "navigation.settle: must be"),
        (table(version=2), "version: 2 needs a newer colamon"),
        (table(version="1"), "version: must be"),
        (table(link={"los": 0.1}), "link: unknown key 'los'; did you mean 'loss'"),
        (table(link={"loss": 30}), "link.loss: must be a number from 0 to 1"),
        (table(link=0.3), "link: must be a table"),
        (table(link={"outages": [[5, 2]]}), "link.outages[0]: must be [start, end]"),
        (table(link={"outages": [5, 9]}), "link.outages[0]: must be a list"),
        (table(orbit={"perigee": 450}), "orbit.perigee: must be a number from 150000"),
        (table(orbit={"apogee": 300e3}), "orbit.apogee: must be at least"),
        (table(spacecraft=[{"name": "a"}]), "spacecraft: must have 2 to 32 entries"),
        (table({"name": "a"}), "spacecraft[1].name: 'a' is used twice"),
        (table({"name": "é" * 128}), "spacecraft[1].name: must be at most 255 bytes"),
        (table({"name": "a\x1b[2J"}), "spacecraft[1].name: must be one line of printable text"),
        (table({"state": [1, 2, 3]}), "spacecraft[1].state: must have 6 entries"),
        (table({"state": [0, math.inf, 0, 0, 0, 0]}), "spacecraft[1].state[1]: must be a number"),
        (table({"elements": [0] * 6}), "spacecraft[1].elements: give it or state"),
        (table(chief={"elements": [0] * 6}, orbit={"apogee": 9e6}), "spacecraft[0].elements: needs an eccentricity"),
        (table({"burns": [{"t": 5}]}), "spacecraft[1].burns[0].dv: is required"),
        (table({"burns": [BURN] * 5}, {"burns": [BURN] * 4}), "burns: has more than 8"),
        (table(monitor={"horizn": 5}), "monitor: unknown key 'horizn'; did you mean 'horizon'"),
        (table(monitor={"horizon": "long"}), "monitor.horizon: must be"),
        (table(monitor={"horizon": math.inf}), "monitor.horizon: must be"),
        (table(monitor={"red": 2}), "monitor.red: must be"),
        (table(monitor={"state_file": "x"}), "monitor.state_file: is the simulator's to set"),
    ],
)
def test_a_wrong_scenario_is_refused_by_its_key(wrong, message):
    with pytest.raises(InputError, match=re.escape(message)):
        loading.from_table(wrong)


@pytest.fixture
def nothing_starts(monkeypatch):
    monkeypatch.setattr("subprocess.Popen", lambda *_, **__: pytest.fail("a process was started"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "drag-drfit"], "neither a file nor a shipped scenario (calibration, calibration-drag, drag-drift"),
        (["run", "absent.toml"], "absent.toml: cannot be read"),
        (["run", "broken.toml"], "broken.toml: not valid TOML"),
        (["run", "wrong.toml"], "wrong.toml: unknown key 'stepp'"),
        (["campaign", "wrong.toml"], "wrong.toml: unknown key 'stepp'"),
        (["run", "safe-ei", "--report", "absent/r.html"], "the folder absent does not exist"),
        (["run", "safe-ei", "--record", "."], "is a folder"),
        (["run", "safe-ei", "--record", "f", "--report", "f"], "--report: f is also given as --record"),
        (["demo", "--report", "absent/r.html"], "the folder absent does not exist"),
        (["replay", "absent.rec"], "absent.rec: cannot be read"),
        (["replay", "wrong.toml"], "is not a colamon recording"),
    ],
)
def test_bad_input_exits_2_before_anything_starts(arguments, message, tmp_path, monkeypatch, capsys, nothing_starts):
    monkeypatch.chdir(tmp_path)
    Path("broken.toml").write_text("duration = = 5")
    Path("wrong.toml").write_text("stepp = 5")
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert message in output.err and not output.out


def test_the_version_1_sample_opens_in_any_encoding(tmp_path):
    sample = FORMATS / "scenario-v1.toml"
    case = loading.load(str(sample))
    assert case.names == ["lead", "trail"] and case.spacecraft[1].monitor_restarts == ((1500, 1740),)
    saved = tmp_path / sample.name
    saved.write_text(sample.read_text(), encoding="utf-16", newline="\r\n")
    assert loading.load(str(saved)) == case


@pytest.mark.parametrize(
    ("typed", "read"), [("", ""), ("two\n  lines\n", "two lines"), ("80\xa0m", "80 m"), ("👩\u200d🚀", "👩\u200d🚀")]
)
def test_a_description_is_any_text(typed, read):
    assert scenario(description=typed).description == read


def test_ticks_end_on_the_duration_whatever_the_step():
    assert list(scenario(duration=25, step=10, navigation={"settle": 0}).ticks()) == [0, 10, 20, 25]
    assert len(list(scenario(duration=2.1, step=0.3, navigation={"settle": 0}).ticks())) == 8


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text()
    tables = [kind for kind in vars(_scenario).values() if dataclasses.is_dataclass(kind)]
    keys = {
        field.name for kind in tables if kind.__module__ == _scenario.__name__ for field in dataclasses.fields(kind)
    }
    assert len(keys) > 40
    assert not [key for key in keys if not re.search(rf"`[^`\n]*\b{key}\b[^`\n]*`", manual)]
