"""The simulator against real monitors on a real bus."""

import json
import os
import signal
import sys

import pytest
from sim_support import FORMATS, all_end, descendants, needs_proc, scenario, start

from colamon_sim._cli import main
from colamon_sim._errors import RunError
from colamon_sim._flying import loading, loop
from colamon_sim._flying.flight import Flight
from colamon_sim._flying.lockstep import lockstep
from colamon_sim._flying.monitors import monitor_configs
from colamon_sim._run import fly_one


def run_json(capsys, *arguments):
    assert main(["run", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def kinds(result):
    return [event.get("level", event["kind"]) for event in result["events"]]


def test_drag_drift_collides_without_avoidance_and_is_warned(capsys):
    result = run_json(capsys, "drag-drift", "--no-avoid")
    assert result["collided"] and result["min_range"] <= 4 and result["delta_v"] == 0
    trigger = next(event for event in result["events"] if event["kind"] == "trigger")
    assert result["triggers"] == 1 and result["warning_time"] == result["t_collision"] - trigger["t"] > 3600


@pytest.mark.slow
def test_safe_ei_raises_no_trigger(capsys):
    result = run_json(capsys, "safe-ei")
    assert (result["collided"], result["triggers"], result["warning_time"], result["delta_v"]) == (False, 0, None, 0)
    assert result["min_range"] > 30


def test_the_demo_avoids_the_collision_and_like_run_and_replay_needs_no_extra(tmp_path):
    for extra in ("scipy", "matplotlib", "tqdm", "dask", "distributed", "numba"):
        (tmp_path / f"{extra}.py").write_text("raise ImportError('not installed')")
    paths = os.pathsep.join([str(tmp_path), *map(os.path.abspath, sys.path)])
    demo = start("demo", cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths})
    out, err = demo.communicate()
    assert (demo.returncode, err) == (0, "")
    story = [out.index(word) for word in ("  green ", "  red ", "TRIGGER", "ADVICE", "BURN", "CLEARED", "No collision")]
    assert story == sorted(story) and "INCONSISTENT" not in out
    assert "Collision avoided" in (tmp_path / "colamon-demo.html").read_text()
    for command in (("run", FORMATS / "scenario-v1.toml", "--record", "run.rec"), ("replay", "run.rec")):
        child = start(*command, "--json", cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths})
        out, err = child.communicate()
        assert (child.returncode, err, json.loads(out)["v"]) == (0, "", 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["missed-burn", "stuck-thruster", "heo-pair", "swarm"])
def test_the_responder_saves_the_scenario(name):
    result = fly_one(loading.load(name)).result()
    assert not result["collided"] and result["triggers"] and 0 < result["delta_v"] < 0.3


@pytest.mark.slow
def test_in_nav_outage_the_monitor_says_unknown_and_warns_once_the_link_is_back():
    result = fly_one(loading.load("nav-outage")).result()
    story = kinds(result)
    assert story.index("unknown") < story.index("monitor_down") < story.index("trigger") < story.index("burn")
    assert not result["collided"]


def test_a_seed_gives_the_same_result_alone_or_among_others_on_a_faulty_link(capsys):
    sample = FORMATS / "scenario-v1.toml"
    with loop.fleet(loading.load(str(sample)), 3) as monitored:
        monitored.fly([1, 5], avoid=True)  # leaves its names, and what the monitors know of them, to the next
        together = [flight.result() for flight in monitored.fly([2, 1, 3], avoid=True)]
    assert run_json(capsys, sample, "--seed", 1) == together[1]
    assert together[1]["burns"] and len({result["min_range"] for result in together}) == 3


@pytest.mark.slow
@pytest.mark.parametrize(("name", "flagged"), [("stuck-thruster", True), ("missed-burn", True), ("drag-drift", False)])
def test_the_monitor_flags_what_navigation_was_not_told_and_nothing_else(name, flagged, capsys):
    assert ("inconsistent" in kinds(run_json(capsys, name, "--no-avoid"))) == flagged


@pytest.mark.slow
def test_the_loop_closes_in_the_gravity_field_under_random_drag(capsys):
    changes = "orbit.gravity_degree=20", "orbit.earth_angle=75", "random_drag={gusts=0.2, drift=0.05}"
    result = run_json(capsys, "drag-drift", *(f"--set={change}" for change in changes))
    assert result["burns"] and not result["collided"] and not {"unknown", "inconsistent"} & set(kinds(result))


@pytest.mark.slow
def test_a_dead_link_is_a_missed_detection(capsys):
    result = run_json(capsys, FORMATS / "scenario-v1.toml", "--loss", 1)
    assert result["collided"] and result["triggers"] == 0 and result["warning_time"] is None


def test_a_dead_monitor_fails_the_run_with_its_error():
    flights = [Flight(scenario(), 1, False, ["a", "b"])]
    configs = monitor_configs(flights[0].scenario, [flights[0].names], [])
    with (
        pytest.raises(RunError, match=r"(?s)monitor exited with status 2.*horizon"),
        lockstep([{**configs[0], "horizon": -1}]),
    ):
        pass
    with pytest.raises(RunError, match="monitor exited with status -9"), lockstep(configs) as bus:
        for t in loop.steps(flights, bus):
            if t == 600:
                bus.monitors["b"].process.kill()


@needs_proc
@pytest.mark.parametrize(
    ("victim", "number", "status", "said"),
    [
        ("simulator", signal.SIGINT, 130, "stopped by SIGINT"),
        pytest.param("simulator", signal.SIGTERM, 143, "stopped by SIGTERM", marks=pytest.mark.slow),
        pytest.param("simulator", signal.SIGKILL, -9, "", marks=pytest.mark.slow),
        ("bus", signal.SIGKILL, 1, "colamon bus exited with status -9"),
    ],
)
def test_no_process_is_left_behind(victim, number, status, said, tmp_path):
    endless = tmp_path / "endless.toml"
    endless.write_text(
        "duration = 5e6\nspacecraft = [{name = 'a'}, {name = 'b', state = [0, 900, 0, 0, 0, 0], "
        "burns = [{t = 60, dv = [0, 0, 0.01]}]}]"
    )
    with start("run", endless, env=os.environ | {"TMPDIR": str(tmp_path)}) as run:
        try:
            assert "PLANNED BURN" in run.stdout.readline()
            children = descendants(run.pid)
            assert len(children) == 3
            os.kill(next((pid for pid, command in children.items() if victim in command), run.pid), number)
            _, err = run.communicate(timeout=60)
        finally:
            run.kill()
    assert run.returncode == status and said in err and "Traceback" not in err
    assert all_end(children)
    assert status == -9 or list(tmp_path.iterdir()) == [endless]
