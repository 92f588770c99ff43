"""`colamon-sim run` against a bus and monitors that it did not start."""

import json

import pytest
from sim_support import FORMATS, scenario

from colamon_hil._rig.processes import Rig
from colamon_sim._cli import main
from colamon_sim._errors import InputError, RunError
from colamon_sim._flying.bench import Bench, join
from colamon_sim._flying.monitors import monitor_table

SOUND = ["--set", "link={}", "--set", "spacecraft[1].monitor_restarts=[]", "--json"]
RUN = ["run", str(FORMATS / "scenario-v1.toml"), *SOUND]


@pytest.fixture(scope="module")
def rig():
    with Rig() as rig:
        config = monitor_table(scenario()) | {"name": "bench", "burners": ["trail"], "horizon": 99}
        rig.start_monitor(config, clock="bus")
        yield rig


def result(capsys, *arguments):
    assert main([*RUN, *map(str, arguments)]) == 0
    output = capsys.readouterr()
    assert not output.err
    return json.loads(output.out)


def test_one_running_monitor_gives_the_run_of_our_own_two_whatever_it_saw_before(rig, tmp_path, capsys):
    endpoints = "--pub", rig.frontend, "--sub", rig.backend, "--monitor", "bench"
    assert result(capsys, *endpoints, "--no-avoid")["collided"]  # and leaves its trigger raised
    there = result(capsys, *endpoints, "--record", tmp_path / "run.rec")
    assert there["burns"] and not there["collided"] and there == result(capsys)
    assert main(["replay", str(tmp_path / "run.rec")]) == 0
    rig.check()


@pytest.mark.slow
def test_monitors_are_found_without_their_names(rig):
    with join(Bench(rig.frontend, rig.backend)) as (_, names):
        assert names == ["bench"]


def test_a_missing_bus_is_named(tmp_path):
    bench = Bench(f"ipc://{tmp_path}/in", f"ipc://{tmp_path}/out", timeout=0.05)
    with pytest.raises(RunError, match="no bus answered at --pub ipc://"), join(bench):
        pass


@pytest.mark.slow
def test_a_missing_monitor_is_named(rig):
    bench = Bench(rig.frontend, rig.backend, ["bench", "absent"], timeout=20)
    with pytest.raises(RunError, match="no health from a monitor 'absent'"), join(bench):
        pass


def test_a_monitor_on_the_wall_clock_is_refused():
    with Rig() as rig:
        rig.start_monitor()
        with pytest.raises(InputError, match="start it with --clock bus"), join(Bench(rig.frontend, rig.backend)):
            pass
