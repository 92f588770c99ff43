import dataclasses
import math
import re
import sys
from pathlib import Path

import pytest
from sim_support import FORMATS, scenario, table

from colamon_sim._cli import main
from colamon_sim._errors import InputError
from colamon_sim._flying import loading
from colamon_sim._formats import changes
from colamon_sim._formats.scenario import PlannedBurn, Scenario
from colamon_sim._formats.shipped import DEFAULT_SEED, shipped
from colamon_sim._report.track import without_avoidance

COLLIDING = ["drag-drift", "heo-pair", "missed-burn", "nav-outage", "stuck-thruster", "swarm"]


def test_the_shipped_scenarios():
    assert shipped() == sorted(
        [*COLLIDING, "safe-ei", "quartet", "calibration", "calibration-drag", "calibration-random-drag"]
    )
    assert len(loading.load("swarm").spacecraft) == 16


@pytest.mark.parametrize("name", COLLIDING)
def test_left_alone_the_scenario_ends_in_a_collision(name):
    assert without_avoidance(loading.load(name), DEFAULT_SEED)[1].contact


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("drag-drift", {"ballistic": 0.01}),
        ("stuck-thruster", {"stuck": ()}),
        ("missed-burn", {"burns": (PlannedBurn(t=5610, dv=(0, 0.00595, 0)),)}),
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
        (table(orbit={"gravity_degree": 1}), "orbit.gravity_degree: must be 0 for J2 alone, or from 2 to 21"),
        (table(orbit={"gravity_degree": 8.5}), "orbit.gravity_degree: must be a whole number"),
        (table(navigation={"noise": [0.1, 0.1]}), "navigation.noise: must have 3 entries"),
        (table(navigation={"noise": [0.1, -1, 0.1]}), "navigation.noise[1]: must be a number"),
        (table(random_drag={"gusts": 30}), "random_drag.gusts: must be a number from 0 to 0.5"),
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
        (["run", "drag-drfit"], "neither a file nor a shipped scenario (calibration, calibration-drag, calibration-"),
        (["run", "absent.toml"], "absent.toml: cannot be read"),
        (["run", "broken.toml"], "broken.toml: not valid TOML"),
        (["run", "wrong.toml"], "wrong.toml: unknown key 'stepp'"),
        (["campaign", "wrong.toml"], "wrong.toml: unknown key 'stepp'"),
        (["run", "safe-ei", "--report", "absent/r.html"], "the folder absent does not exist"),
        (["run", "safe-ei", "--record", "."], "is a folder"),
        (["run", "safe-ei", "--record", "f", "--report", "f"], "--report: f is also given as --record"),
        (["run", "safe-ei", "--set", "navigation.nois=1"], "navigation: unknown key 'nois'; did you mean 'noise'"),
        (["campaign", "safe-ei", "--set", "step=fast"], "step: must be a number"),
        (["campaign", "safe-ei", "--sweep", "spacing=1,-2"], "spacing: must be a number"),
        (["run", "safe-ei", "--set", "spacecraft[2].radius=1"], "no entry '2'; give an index below 2, or 'optics'"),
        (["run", "safe-ei", "--set", "duration.x=1"], "duration.x: the scenario has no table there"),
        (["run", "safe-ei", "--set", "navigation.noise[1]=1"], "the scenario has no list there"),
        (["run", "safe-ei", "--pub", "ipc://bus"], "needs both --pub"),
        (["run", "safe-ei", "--pub", "here", "--sub", "there"], "pub: 'here' must look like"),
        (["run", "nav-outage", "--pub", "ipc://a", "--sub", "ipc://b"], "spacecraft[1].monitor_restarts: a monitor"),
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


def changed(*texts):
    return loading.load("drag-drift", map(changes.parse, texts))


def test_set_reaches_every_kind_of_key_and_the_last_one_wins():
    case = changed(
        "name=a=b",
        "navigation.noise = [0.1, 0.2, 0.3]",
        "link.loss=0.9",
        "link.loss=.25",
        "monitor.dynamics=kepler",
        "spacecraft[0].can_burn=false",
        "spacecraft.1.radius=3",
        "spacecraft.follower.elements[1]=-9e1",
        "thrusters={magnitude_error=0}",
    )
    assert (case.name, case.navigation.noise, case.link.loss) == ("a=b", (0.1, 0.2, 0.3), 0.25)
    assert case.monitor == {"horizon": 5600, "dynamics": "kepler"} and case.thrusters.magnitude_error == 0
    assert [(craft.can_burn, craft.radius) for craft in case.spacecraft] == [(False, 2), (True, 3)]
    assert case.spacecraft[1].elements == (0, -90, -12, 0, 0, 1)


@pytest.mark.parametrize("text", ["step", "=5", "a..b=1", "a[=1", "a[-1]=1", "a.=1"])
def test_a_misshapen_set_is_refused(text, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "safe-ei", "--set", text])
    assert "--set: must look like" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("series", "values"), [("1,2.5", [1, 2.5]), ("cw, j2", ["cw", "j2"]), ("[1,2],3", [[1, 2], 3])]
)
def test_a_series_is_split_at_its_own_commas(series, values):
    assert [change.value for change in changes.parse_series(f"key={series}")] == values


@pytest.mark.parametrize(
    ("orbit", "warns"),
    [
        ({"perigee": 800e3}, True),
        ({"perigee": 800e3, "density": 1.6e-12}, True),
        ({"perigee": 350e3}, True),
        ({"perigee": 35786e3}, True),
        ({"perigee": 800e3, "density": 1e-14}, False),
        ({"perigee": 460e3, "apogee": 800e3}, False),
    ],
)
def test_an_orbit_that_is_moved_does_not_keep_its_air_silently(orbit, warns):
    assert ["the air of 450 km" in doubt for doubt in loading.doubts(scenario(orbit=orbit))] == [True] * warns


@pytest.mark.parametrize("command", ["run", "campaign"])
def test_the_commands_warn_of_the_air_before_they_fly(command, tmp_path, capsys, nothing_starts):
    output = ["--report" if command == "run" else "--results", str(tmp_path / "absent" / "file")]
    assert main([command, "safe-ei", "--set", "orbit={perigee=800e3}", *output]) == 2
    assert (
        "warning: orbit.density is 1.6e-12 kg/m^3, the air of 450 km, but the perigee is at 800 km, where about 1.2e-14"
        in capsys.readouterr().err
    )


def test_no_shipped_scenario_is_in_doubt():
    assert not [doubt for name in shipped() for doubt in loading.doubts(loading.load(name))]


def test_a_scenario_for_the_papers_method_still_loads_and_is_told_what_it_lacks():
    (doubt,) = loading.doubts(scenario(monitor={"horizon": 1500, "method": "mss-paper"}))
    assert "cannot follow process noise" in doubt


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
    tables = [kind for kind in vars(sys.modules[Scenario.__module__]).values() if dataclasses.is_dataclass(kind)]
    keys = {
        field.name for kind in tables if kind.__module__ == Scenario.__module__ for field in dataclasses.fields(kind)
    }
    assert len(keys) > 40
    assert not [key for key in keys if not re.search(rf"`[^`\n]*\b{key}\b[^`\n]*`", manual)]
