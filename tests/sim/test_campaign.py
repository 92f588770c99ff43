import json
import os
import signal
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from sim_support import FORMATS, all_end, descendants, needs_proc, scenario, start

from colamon_sim._campaign import batch, statistics, store
from colamon_sim._cli import main
from colamon_sim._flying import loading
from colamon_sim._world.truth import Approach

SAMPLE = FORMATS / "scenario-v1.toml"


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
    assert [line[:10] for line in results.read_text().splitlines()[1:]] == [f'{{"seed": {n}' for n in (1, 2, 3, 3, 4)]

    before = results.read_bytes()
    assert main(["campaign", str(SAMPLE), "--results", str(results), "--loss", "0.5"]) == 2
    assert "another campaign (scenario.link.loss differs)" in capsys.readouterr().err
    assert main(["campaign", str(SAMPLE), "--results", str(results), "--runs", "3"]) == 0
    assert "3 seeds" in capsys.readouterr().out and results.read_bytes() == before


def test_a_dask_cluster_gives_what_local_cores_give(tmp_path, capsys):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        options = "--runs", 2, "--no-avoid"
        there, _ = campaign(capsys, tmp_path / "dask.jsonl", *options, "--scheduler", cluster.scheduler_address)
    here = batch.fly_batch(loading.load(str(SAMPLE)), [1, 2], avoid=False)
    assert store.read(tmp_path / "dask.jsonl")[1] == {record["seed"]: json.loads(json.dumps(record)) for record in here}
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


def test_the_version_1_sample_opens():
    header, records = store.read(FORMATS / "campaign-v1.jsonl")
    assert header["scenario"]["name"] == "scenario-v1" and sorted(records) == [1, 2]
    assert statistics.summarise(list(records.values()))["runs"] == 2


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
