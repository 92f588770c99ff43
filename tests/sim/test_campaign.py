import json
import os
import re
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from sim_support import FORMATS, all_end, descendants, needs_proc, scenario, start

import colamon
from colamon_sim._campaign import batch, statistics, store, workers
from colamon_sim._cli import main
from colamon_sim._flying import loading
from colamon_sim._world.truth import Approach

SAMPLE = FORMATS / "scenario-v1.toml"


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares a test the start of worker processes."""
    monkeypatch.setattr(workers, "on_local_cores", lambda work, split, _: (work(seeds) for seeds in split(1)))


@pytest.fixture
def next_version(monkeypatch, tmp_path):
    """A later colamon, in an empty folder, that must fly nothing."""
    monkeypatch.setattr(colamon, "__version__", "9.0.0")
    monkeypatch.setattr(workers, "on_local_cores", lambda *_: pytest.fail("seeds were flown"))
    monkeypatch.chdir(tmp_path)


def campaign(capsys, results, *arguments):
    assert main(["campaign", str(SAMPLE), "--results", str(results), "--json", *map(str, arguments)]) == 0
    output = capsys.readouterr()
    return json.loads(output.out), output.err


def test_a_campaign_resumes_where_it_was_cut_off(tmp_path, capsys):
    results = tmp_path / "results.jsonl"
    whole, progress = campaign(capsys, results, "--runs", 4, "--jobs", 1)
    assert whole["runs"] == 4 and whole["saved"]["count"] > 0 and "4/4" in progress
    header, first, second, third, _ = results.read_text().splitlines()
    results.write_text("\n".join([header, first, second, third[:50]]))
    resumed, progress = campaign(capsys, results, "--runs", 4, "--jobs", 1)
    assert resumed == whole and "resuming, with 2 of 4 seeds done" in progress
    assert "line 4 cannot be read, being cut off or damaged; the 2 seeds that it lacks are flown" in progress
    assert [line[:10] for line in results.read_text().splitlines()[1:]] == [f'{{"seed": {n}' for n in (1, 2, 3, 3, 4)]

    before = results.read_bytes()
    assert main(["campaign", str(SAMPLE), "--results", str(results), "--loss", "0.5"]) == 2
    assert "another campaign (scenario.link.loss differs)" in capsys.readouterr().err
    assert main(["campaign", str(SAMPLE), "--results", str(results), "--runs", "3"]) == 0
    assert "3 seeds" in capsys.readouterr().out and results.read_bytes() == before


@pytest.mark.usefixtures("in_this_process")
def test_a_sweep_flies_a_campaign_for_each_value_and_keeps_them_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["campaign", str(SAMPLE), "--runs", "1", "--no-avoid", "--set", "spacecraft[1].monitor_restarts=[]"]
    command += ["--sweep", "spacecraft.lead.radius=3,0.01"]
    assert main(command) == 0
    head, wide, slim = (re.split(r"  +", line) for line in capsys.readouterr().out.splitlines())
    assert [row[:2] for row in (head, wide, slim)] == [
        ["spacecraft.lead.radius", "Collisions"],
        ["3", "1 of 1"],
        ["0.01", "0 of 1"],
    ]
    assert main([*command, "--json"]) == 0
    output = capsys.readouterr()
    assert [json.loads(line)["sweep"]["value"] for line in output.out.splitlines()] == [3, 0.01]
    assert output.err.count("1 of 1 seeds done") == len(list(tmp_path.iterdir())) == 2


@pytest.mark.slow
def test_the_walk_through_finds_the_spacing_that_the_manual_gives(tmp_path, monkeypatch, capsys):
    manual = (FORMATS.parents[1] / "docs" / "simulation.md").read_text(encoding="utf-8")
    section = manual.partition("## Size a formation")[2].partition("\n## ")[0]
    monkeypatch.chdir(tmp_path)
    printed = []
    for command in re.findall(r"^colamon-sim (.*)", section, re.M):
        assert main(shlex.split(command)) == 0
        printed.append(capsys.readouterr().out)
    sweep, confirmation, _ = printed
    assert [line for line in sweep.splitlines() if line.rsplit("  ", 1)[0] not in section] == []  # all but the WPC
    assert confirmation.count("0 of 60") == 2 and Path("quartet.html").exists()


@pytest.mark.slow
def test_a_dask_cluster_gives_what_local_cores_give(tmp_path, capsys):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        options = "--runs", 2, "--no-avoid"
        there, _ = campaign(capsys, tmp_path / "dask.jsonl", *options, "--scheduler", cluster.scheduler_address)
    here = batch.fly_batch(loading.load(str(SAMPLE)), [1, 2], avoid=False)
    assert store.read(tmp_path / "dask.jsonl").records == {
        record["seed"]: json.loads(json.dumps(record)) for record in here
    }
    assert there["warning_time"]["count"] and there["saved"] is None


@pytest.mark.parametrize(("module", "extra"), [("scipy", "sim"), ("tqdm", "sim"), ("distributed", "dask")])
def test_a_missing_extra_is_named(module, extra, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["campaign", "safe-ei", "--scheduler", "tcp://127.0.0.1:1"]) == 2
    assert f"needs the '{extra}' extra" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [("my notes\n", "is not a campaign's results"), ('{"format": "colamon-campaign", "version": 2}', "has version 2")],
)
def test_another_file_is_refused_and_left_alone(text, message, tmp_path, capsys):
    (tmp_path / "file").write_text(text)
    assert main(["campaign", "safe-ei", "--results", str(tmp_path / "file")]) == 2
    assert message in capsys.readouterr().err and (tmp_path / "file").read_text() == text


@needs_proc
@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [("campaign", signal.SIGTERM, 143), ("campaign", signal.SIGKILL, -9), ("worker", signal.SIGKILL, 1)],
)
def test_a_stopped_campaign_leaves_no_process(victim, number, status, tmp_path):
    with start("campaign", "safe-ei", "--runs", 10000, "--jobs", 1, "--results", tmp_path / "results") as run:
        try:
            children = {}
            while sum("monitor" in command for command in children.values()) < 2:
                assert run.poll() is None
                time.sleep(0.05)  # the kernel has no event for the birth of a grandchild
                children = descendants(run.pid)
            worker = next(pid for pid, command in children.items() if "--multiprocessing-fork" in command)
            os.kill(worker if victim == "worker" else run.pid, number)
            _, err = run.communicate(timeout=60)
        finally:
            run.kill()
    assert run.returncode == status and "Traceback" not in err
    assert all_end(children)


OLD = FORMATS / "campaign-v1.jsonl"
OLD_NAME = "scenario-v1-34915925.jsonl"  # what 0.1.0 calls it without --results


@pytest.mark.usefixtures("next_version")
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([SAMPLE, "--runs", 2], "holds 2 of these 2 seeds, flown by colamon 0.1.0"),
        ([SAMPLE, "--runs", 2, "--results", OLD_NAME], "holds 2 of these 2 seeds"),
        ([SAMPLE, "--runs", 5], "holds 2 of these 5 seeds, flown by colamon 0.1.0; this version adds none"),
        ([OLD_NAME], ""),
    ],
)
def test_the_results_of_0_1_0_are_found_and_summarised_and_left_alone(arguments, said, capsys):
    shutil.copy(OLD, OLD_NAME)
    assert main(["campaign", *map(str, arguments), "--json"]) == 0
    output = capsys.readouterr()
    summary = json.loads(output.out)
    assert (summary["runs"], summary["colamon"], summary["saved"]["count"]) == (2, "0.1.0", 1)
    assert summary["delta_v"]["median"] == 0.00125 and said in output.err
    assert main(["campaign", *map(str, arguments)]) == 0
    assert "2 seeds flown by colamon 0.1.0" in capsys.readouterr().out
    assert os.listdir() == [OLD_NAME] and Path(OLD_NAME).read_bytes() == OLD.read_bytes()


@pytest.mark.usefixtures("next_version")
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"version": 1', '"version": 7', "has version 7"),
        ('{"format"', "{format", "is not a campaign's results file"),
        ('"hold"', '"held"', "its header cannot be read: scenario.responder: unknown key 'held'"),
        ('"windows"', '"panes"', "holds 0 of these 2 seeds"),
    ],
)
def test_results_that_cannot_be_read_are_not_flown_again(old, new, said, capsys):
    Path(OLD_NAME).write_text(OLD.read_text().replace(old, new))
    assert main(["campaign", str(SAMPLE), "--runs", "2"]) == 2
    assert said in capsys.readouterr().err and os.listdir() == [OLD_NAME]


@pytest.mark.usefixtures("next_version")
def test_the_results_of_another_campaign_are_not_taken_for_ours():
    shutil.copy(OLD, OLD_NAME)
    gusty = loading.load(str(SAMPLE), [("random_drag.gusts", 0.1)])
    for head in (store.header(gusty, avoid=True), store.header(loading.load(str(SAMPLE)), avoid=False)):
        assert not store.default_path(head).exists()


def test_results_open_as_an_editor_or_a_crash_leaves_them(tmp_path):
    path = tmp_path / "results.jsonl"
    path.write_text(OLD.read_text().replace('"delta_v": 0.0,', '"delta_v": 0,'), encoding="utf-16", newline="\r\n")
    assert store.read(path) == store.read(OLD) and sorted(store.read(OLD).records) == [1, 2]
    path.write_bytes(OLD.read_bytes() + bytes(300))
    assert store.read(path) == store.read(OLD)._replace(unreadable=[4])


def outcome(collided, warning=None, triggers=0, delta_v=0.0):
    counts = {"triggers": triggers, "burns": int(delta_v > 0), "shortfalls": 0}
    return {"collided": collided, "warning_time": warning, "delta_v": delta_v, "min_range": 9.0, **counts}


def test_each_rate_has_its_own_denominator():
    twins = [
        (outcome(True, 100.0, 1), outcome(False, 90.0, 1, 0.01)),
        (outcome(True, 300.0, 1), outcome(False, 290.0, 1, 0.03)),
        (outcome(True, None, 1), outcome(True, None, 1)),
        (outcome(False, 50.0, 1), outcome(True, 50.0, 1, 0.08)),
        (outcome(False), outcome(False)),
    ]
    summary = statistics.summarise([{"unavoided": a, "avoided": b, "windows": []} for a, b in twins])
    expected = {"missed_detections": (1, 3), "false_alarms": (1, 2), "saved": (2, 3), "collisions_caused": (1, 2)}
    assert {key: (summary[key]["count"], summary[key]["of"]) for key in expected} == expected
    assert (summary["warning_time"]["median"], summary["delta_v"]["median"]) == (200, 0.03)


def test_intervals_match_their_closed_forms_and_tables():
    assert statistics.rate([False] * 200)["interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 200)])
    assert statistics.spread(range(1, 101))["interval"] == [40, 61]
    assert statistics.spread(range(1, 7))["interval"] == [1, 6]
    assert statistics.spread(range(1, 6))["interval"] is None


def test_calibration_tells_an_honest_forecast_from_an_optimistic_one():
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.3, 0.7, 2000)
    hits = (rng.random(2000) < chances).tolist()
    assert [each["agrees"] for each in statistics.calibration(list(zip(chances, hits, strict=True)))] == [True]
    assert not any(each["agrees"] for each in statistics.calibration(list(zip(0.7 * chances, hits, strict=True))))
    assert sum(each["of"] for each in statistics.calibration([(0.0, False), (0.1, False), (1.0, True)])) == 3


@pytest.mark.parametrize(
    ("deputy", "contact", "expected"),
    [
        ({}, None, [(0, False), (1560, False)]),
        ({}, 2000, [(0, False), (1560, True)]),
        ({}, 3500, [(0, False), (1560, False)]),  # the third would outlast the run, so its hit must not count
        ({"burns": [{"t": 700, "dv": [0, 0, 0.001]}]}, None, [(720, False)]),
    ],
)
def test_windows_are_whole_unmanoeuvred_and_apart(deputy, contact, expected):
    log = [(t, {"t": t, "level": "green", "wpc": t}) for t in range(0, contact or 3600, 120)]
    truth = SimpleNamespace(contact=contact and Approach(4.0, contact, (0, 1)))
    flight = SimpleNamespace(scenario=scenario(deputy), truth=truth, risks={(0, 1): log})
    assert batch.windows(flight, (0, 1)) == expected
