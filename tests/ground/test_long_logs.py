"""Logs as streams: their order, their live answers, and the summary, table and page that they end in."""

import csv
import json
import os
import pty
import re
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import msgpack
import pytest
from assess_runner import run, run_on

import colamon
from colamon_ground._assess import console, workers
from colamon_ground._assess.table import COLUMNS
from colamon_ground._files import source
from colamon_ground._files.inputs import Inputs

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "colamon", "assess"]
HEADER = "t,x,y,z,vx,vy,vz,sx,sy,sz,svx,svy,svz,mean_motion,hbr,horizon\n"


def estimate(t, y=5000.0, **more):
    fields = {"sigma": [1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3], "mean_motion": 0.0011, "hbr": 5.0, "horizon": 6000.0}
    return {"t": float(t), "state": [0.0, y, 0.0, 0.0, 0.0, 0.0], **fields, **more}


def jsonl(estimates):
    return "".join(json.dumps(one) + "\n" for one in estimates)


def row(one):
    return ",".join(map(str, [one["t"], *one["state"], *one["sigma"], 0.0011, 5, 6000])) + "\n"


# Red from t = 10 to 14, so the trigger is raised by the second red and cleared by the fifth calm one after.
SCARE = [estimate(t, 60.0 + t if 10 <= t < 15 else 5000.0) for t in range(25)]


def test_all_cores_give_the_results_of_one_in_the_same_order(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_STARTING", 0.0)
    text = jsonl(SCARE) + "{broken\n" + jsonl([estimate(30, hbr=-1), *map(estimate, range(31, 200))])
    one, three = (run_on(tmp_path, text, "--json", "--jobs", jobs) for jobs in (1, 3))
    assert one == three and one.err.count("\n") == 2
    assert one.lines[:25] == [colamon.Assessor().assess(given).payload() for given in SCARE]


def test_the_work_leaves_the_process_and_survives_a_workers_death(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_STARTING", 0.0)
    here, taken = os.getpid(), []

    def work(task):
        if task == 150 and os.getpid() != here:
            os._exit(1)
        return os.getpid()

    with workers.Workers(work, lambda task, pid: taken.append((task, pid)), 2) as pool:
        for task in range(300):
            pool.put(task)
        pool.drain()
    assert [task for task, _ in taken] == list(range(300))
    assert taken[0][1] != here == taken[150][1]


@pytest.mark.parametrize("size", [1, 7, 64])
def test_it_does_not_matter_where_json_is_cut_into_pieces(tmp_path, monkeypatch, size):
    good = [json.dumps(one, indent=indent) for one, indent in zip(SCARE, (None, 1, None), strict=False)]
    texts = [
        f"[{','.join(good)}]",
        f"{good[0]}\n{good[1][:90]}\n{good[2]}\n",
        f'[\n {good[0]},\n {{"t": x}},\n {good[2]}]',
    ]
    whole = [run_on(tmp_path, text, "--json") for text in texts]
    monkeypatch.setattr(source, "_CHUNK", size)
    assert [run_on(tmp_path, text, "--json") for text in texts] == whole
    assert [len(outcome.lines) for outcome in whole] == [3, 2, 2]


@pytest.mark.parametrize("form", ["csv", "lines", "list"])
def test_reading_a_longer_log_takes_no_more_memory(tmp_path, monkeypatch, form):
    monkeypatch.setattr(source, "_CHUNK", 2048)

    def peak(count):
        many = [estimate(t) for t in range(count)]
        text = {"csv": HEADER + "".join(map(row, many)), "lines": jsonl(many), "list": json.dumps(many)}[form]
        (tmp_path / "log").write_text(text)
        tracemalloc.start()
        assert sum(1 for _ in Inputs([str(tmp_path / "log")]).estimates()) == count
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(2000) < peak(200) + 20_000  # bytes; the longer file has 140,000 more


@pytest.mark.parametrize(("header", "write"), [("", lambda one: jsonl([one])), (HEADER, row)], ids=["json", "csv"])
def test_each_line_of_a_pipe_is_answered_before_the_next_and_ctrl_c_keeps_the_page(tmp_path, header, write):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [*COMMAND, "-", "--json", "--report", tmp_path / "r.html"],
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as process:
        process.stdin.write(header)
        for t in range(3):
            process.stdin.write(write(estimate(t)))
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["t"] == t
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert "Traceback" not in process.stderr.read()
    assert "interrupted" in (tmp_path / "r.html").read_text()


def test_a_terminal_gets_a_summary_of_a_long_log(tmp_path):
    (tmp_path / "log").write_text(jsonl(SCARE))
    ours, theirs = pty.openpty()
    subprocess.run([*COMMAND, tmp_path / "log"], stdout=theirs, check=True)
    os.close(theirs)
    shown = os.read(ours, 1 << 16).decode().replace("\r\n", "\n")
    os.close(ours)
    assert shown == run(tmp_path / "log", "--summary").out
    pair, worst, total = shown.split("\n\n")
    assert pair.startswith("chief / deputy: RED at worst\n  estimates        25 from t = 0 s to t = 24 s\n")
    assert re.findall(r"trigger +(.*)", pair) == ["raised at t = 11 s", "cleared at t = 19 s"]
    assert "70 m at t = 10 s" in pair
    assert worst.startswith("The worst moment is chief / deputy at t = 10 s")
    assert total == "25 in all: 5 red, 20 green\n"


def test_a_program_gets_every_result(tmp_path):
    assert run_on(tmp_path, jsonl(SCARE)).out.count("chief / deputy at") == len(SCARE)


def test_a_summary_keeps_the_refusals_and_warnings_few(tmp_path):
    outcome = run_on(tmp_path, jsonl([estimate(t, horizon=2) for t in range(30)] + [{}] * 50), "--summary")
    assert outcome.err.count("\n") == 21 and "and 30 more were refused" in outcome.err
    assert re.search(r"Warnings in 30 from \S*input:1: a horizon", " ".join(outcome.out.split()))
    assert outcome.out.endswith("80 in all: 30 green, 50 refused\n")


def test_the_bar_is_drawn_only_on_a_terminal_and_gives_way(monkeypatch, capsys):
    monkeypatch.setattr(console, "_PATIENCE", 0.0)
    console.Console(lambda: 0.5, spaced=True).advance(1000)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    screen = console.Console(lambda: 0.5, spaced=True)
    screen.advance(1000)
    screen.complain("bad")
    assert re.fullmatch(
        r"\r\[#{15}\.{15}\]  50%  1,000 assessed.*\r\x1b\[Kcolamon assess: bad\n", capsys.readouterr().err
    )


def table_of(tmp_path, content, *options):
    assert run_on(tmp_path, content, "--table", tmp_path / "t.csv", *options).status == 0
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def triggers(rows):
    return [(float(one["t"]), one["trigger"]) for one in rows if one["trigger"]]


def test_the_table_has_a_row_for_each_estimate(tmp_path):
    rows = table_of(tmp_path, jsonl(SCARE))
    assert tuple(rows[0]) == COLUMNS
    assert triggers(rows) == [(11, "raised"), (19, "cleared")]
    for cells, given in zip(rows, SCARE, strict=True):
        risk = colamon.Assessor().assess(given).payload()
        for name in ("t", "wpc", "wpc_error", "kpc_peak", "t_peak", "t_limit", "miss_distance", "min_mahalanobis"):
            assert (float(cells[name]) if cells[name] else None) == risk[name]
        assert (cells["level"], float(cells["range"]), cells["sigma_vz"]) == (risk["level"], given["state"][1], "0.001")


def test_the_triggers_are_those_of_a_monitor_that_is_sent_the_log(tmp_path):
    log = [*SCARE[:15], *SCARE[9:4:-1], SCARE[14], *SCARE[15:]]  # old greens come again, and a red twice
    log += [{**one, "deputy": "other", "t": one["t"] + 7} for one in SCARE]
    monitor, expected = colamon.Monitor(), {}
    for now, given in enumerate(log):
        for kind, said in monitor.estimate(given, float(now)):
            if kind == "cola":
                expected.setdefault((said["id"], said["state"]), given["t"])
    rows = table_of(tmp_path, jsonl(log))
    assert triggers(rows) == [(t, state) for (_, state), t in expected.items()]
    assert triggers(rows)[:2] == [(11, "raised"), (19, "cleared")]
    assert "dropped" in rows[20]["flags"] and "inconsistent" in rows[10]["flags"]


def test_a_file_that_goes_on_keeps_the_trigger_and_one_that_starts_over_does_not(tmp_path):
    (tmp_path / "rest").write_text(jsonl(SCARE[13:]))
    (tmp_path / "again").write_text(jsonl(SCARE))
    assert (
        run_on(tmp_path, jsonl(SCARE[:13]), *(tmp_path / name for name in ("rest", "again")), "--summary").out.count(
            "raised at t = 11 s\n  trigger          cleared at t = 19 s"
        )
        == 2
    )


def test_names_stay_text(tmp_path):
    names = {
        "=1+1": "'=1+1",
        " @x": "' @x",
        "a;=1": "a;'=1",
        'é, "b"\n': 'é, "b" ',
        "<b>x</b>": "<b>x</b>",
        "-1": "'-1",
    }
    rows = table_of(tmp_path, jsonl(estimate(0, deputy=name) for name in names), "--report", tmp_path / "r.html")
    assert [one["deputy"] for one in rows] == list(names.values())
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page and "<b>x</b>" not in page


def test_the_page_has_the_triggers_and_tells_of_what_was_refused(tmp_path):
    assert run_on(tmp_path, jsonl([*SCARE, estimate(25, hbr=-1)]), "--report", tmp_path / "r.html").status == 2
    page = (tmp_path / "r.html").read_text(encoding="utf-8").lower()
    assert "cleared" in page and "input:26: hbr" in page


def test_a_log_is_not_taken_for_a_forgotten_output_name(tmp_path):
    log = tmp_path / "day1.csv"
    log.write_text(HEADER + row(SCARE[0]))
    assert "looks like an input" in run("--table", log, tmp_path / "day2.csv").refusal
    for option in ("--table", "--waveform", "--report"):
        assert [run(log, option, tmp_path / option).status for _ in range(2)] == [0, 0]


def test_a_recording_of_version_1_gives_the_risks_that_its_monitor_gave():
    path = ROOT / "tests/formats/recording-v1.rec"
    with path.open("rb") as file:
        _, *records = msgpack.Unpacker(file)
    heard = {one["seq"]: one for kind, one in records if kind == "risk" and one["wpc"] is not None}
    outcome = run(path, "--json")
    assert (outcome.status, len(outcome.lines)) == (0, sum(kind == "nav" for kind, _ in records))
    ours = {line["seq"]: line for line in outcome.lines}
    assert heard
    for seq, risk in heard.items():
        assert ours[seq]["wpc"] == pytest.approx(risk["wpc"], abs=2 * risk["wpc_error"] + 1e-10)


def recording(*messages):
    header = {"format": "colamon-recording", "version": 2, "monitors": []}
    return b"".join(map(msgpack.packb, [header, *messages]))


def test_a_recording_that_was_cut_off_or_has_strange_keys_is_read_with_a_warning(tmp_path):
    nav = estimate(0, chief="a", deputy="b", HBR=50, mine=1)
    outcome = run_on(tmp_path, recording(["nav", {**nav, "hbr": None}], ["nav", nav])[:-5], "--json")
    assert (outcome.status, len(outcome.lines)) == (0, 1)
    assert re.fullmatch(r".*warning: .*'HBR'.*did you mean 'hbr'.*\n.*note: .*'mine'.*\n.*cut off.*\n", outcome.err)


def test_the_walk_through_works_as_written(tmp_path, monkeypatch):
    page = (ROOT / "docs/assess.md").read_text(encoding="utf-8")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    command, shown = re.search(r"```sh\ncolamon assess (.*?)\n.*?```text\n(.*?)```", page, re.S).groups()
    outcome = run(*command.split())
    assert (outcome.status, outcome.err) == (0, "")
    assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), outcome.out, re.S)
    assert sorted(path.suffix for path in tmp_path.iterdir()) == ["", ".csv", ".html"]
