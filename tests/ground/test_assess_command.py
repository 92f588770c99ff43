"""`colamon assess` on files of estimates."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from assess_runner import run, run_on

import colamon
from colamon._library.settings import Settings
from colamon_ground._assess.plot import MAX_CURVES, Curve, Plot


def estimate(deputy="b", state=(0, 60, 0, 0, 0, 0), sigmas=(1, 1, 1, 1e-3, 1e-3, 1e-3), **more):
    cov = np.diag(np.square(np.array(sigmas, float))).tolist()
    fields = {"mean_motion": 0.0011, "hbr": 5.0, "horizon": 6000.0, **more}
    return {"v": 1, "chief": "a", "deputy": deputy, "seq": 3, "t": 100.0, "state": list(state), "cov": cov, **fields}


NEAR = estimate()
FAR = estimate("c", (0, 5000, 0, 0, 0, 0))
FAST = estimate("d", (0, 0, 2000, 0, 0, -20), (1, 1, 1, 1e-4, 1e-4, 1e-4), horizon=2000.0)
BOTH = [NEAR, FAR]


def toml(table):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())


def lines(*values):
    return "".join((value if isinstance(value, str) else json.dumps(value)) + "\n" for value in values)


def payloads(*estimates, **settings):
    return [colamon.Assessor(**settings).assess(one).payload() for one in estimates]


FORMS = {
    "one": (json.dumps(NEAR, indent=2), [NEAR]),
    "list": (json.dumps(BOTH), BOTH),
    "indented list": (json.dumps(BOTH, indent=1), BOTH),
    "lines": (lines(*BOTH), BOTH),
    "toml": (toml(NEAR), [NEAR]),
    "toml list": ("".join(f"[[estimate]]\n{toml(one)}" for one in BOTH), BOTH),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n\r\n"), ("utf-16", "\r\n")])
def test_every_form_gives_the_library_result(tmp_path, form, encoding, end):
    text, estimates = FORMS[form]
    outcome = run_on(tmp_path, ("\n" + text).replace("\n", end).encode(encoding), "--json")
    assert (outcome.status, outcome.err, outcome.lines) == (0, "", payloads(*estimates))


def test_standard_input_in_a_real_process():
    command = [sys.executable, "-m", "colamon", "assess", "-", "--json"]
    done = subprocess.run(command, input=lines(NEAR, "{", FAR).encode("utf-16"), capture_output=True, timeout=120)
    assert done.returncode == 2
    assert [json.loads(line) for line in done.stdout.splitlines()] == payloads(*BOTH)
    assert re.fullmatch(r"colamon assess: <stdin>:2: not valid JSON: .*\n", done.stderr.decode())


BAD = [
    (json.dumps({**NEAR, "horizn": 5}), "unknown key 'horizn'; did you mean 'horizon'"),
    (json.dumps({**NEAR, "burns": [{"t": 200, "dv": [0, 0, 0], "sigam": 1}]}), r"burns\[0\]: .*did you mean 'sigma'"),
    (json.dumps({**NEAR, "state": [1, 2]}), "state: must have 6"),
    (json.dumps({**NEAR, "t": float("nan")}), "t: is not finite"),
    (json.dumps({**NEAR, "chief_state": [7000, 0, 0, 0, 7.5, 0]}), "chief_state: .*kilometres"),
    (json.dumps(NEAR)[:-1] + ', "hbr": 1}', "'hbr' is given twice"),
    (json.dumps(NEAR)[:70], "not valid JSON"),
    (json.dumps(NEAR).replace('"b"', "\u201cb\u201d"), "curly quote"),
    ('{"t": ' + "[" * 100_000, "nested too deeply"),
    ("null", "expected an estimate"),
    ("[1, 2, 3]", "expected an estimate"),
    ("# a note", "not valid JSON"),
]


@pytest.mark.parametrize(("bad", "cause"), BAD, ids=[cause for _, cause in BAD])
@pytest.mark.parametrize(
    ("layout", "place"), [("{0}\n{1}\n{2}\n", "input:2: "), ("[\n  {0},\n  {1},\n  {2}\n]", "input:3: estimate 2: ")]
)
def test_one_bad_estimate_loses_no_other(tmp_path, bad, cause, layout, place):
    outcome = run_on(tmp_path, layout.format(json.dumps(NEAR), bad, json.dumps(FAR)), "--json")
    assert (outcome.status, outcome.lines) == (2, payloads(*BOTH))
    assert re.fullmatch(f"colamon assess: .*{place}.*{cause}.*\n", outcome.err)


def test_a_bad_first_line_and_a_bad_file_lose_no_other(tmp_path):
    text = lines("run 7", NEAR, json.dumps(estimate("é"), ensure_ascii=False)).encode("cp1252")
    (tmp_path / "far").write_text(toml(FAR))
    outcome = run_on(tmp_path, text, tmp_path / "absent", tmp_path / "far", "--json")
    assert (outcome.status, outcome.lines) == (2, payloads(NEAR, estimate("é"), FAR))
    assert re.fullmatch(r".*input:1: not valid.*\n.*absent: cannot be read.*\n", outcome.err)


def test_a_list_cut_short_is_reported(tmp_path):
    outcome = run_on(tmp_path, json.dumps(BOTH)[:-1], "--json")
    assert (outcome.status, len(outcome.lines)) == (2, 2)
    assert "never closed" in outcome.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("[]", "is empty"),
        ("# nothing\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        ("t = 1,5\n", "not valid TOML.*line 1"),
        (f"hbr = 3\n[[estimate]]\n{toml(NEAR)}", "hbr: stands outside"),
        (f"[[estimate]]\n{toml({**NEAR, 'hbr': -1})}", "input: estimate 1: hbr"),
        (toml(NEAR).replace("100.0", "2030-01-01T00:00:00Z"), "t: must be a number"),
    ],
)
def test_unusable_files(tmp_path, text, cause):
    assert re.search(cause, run_on(tmp_path, text).refusal)


def test_options_override_the_file_and_the_file_the_configuration(tmp_path):
    config = tmp_path / "c.toml"
    config.write_text('hbr = 20.0\nmethod = "flux"\nred = 0.9\ndynamics = "j2"\n', encoding="utf-16")
    given = estimate(chief_state=[7e6, 0, 0, 0, 7546, 0], dynamics="kepler")
    bare = {key: value for key, value in given.items() if key not in ("hbr", "dynamics")}
    options = ("--json", "--config", config)
    assert run_on(tmp_path, lines(given, bare), *options).lines == payloads(
        given, {**bare, "hbr": 20, "dynamics": "j2"}, method="flux", red=0.9
    )
    overridden = run_on(tmp_path, lines(given), *options, "--hbr", 8, "--dynamics", "cw", "--method", "mss")
    assert overridden.lines == payloads({**given, "hbr": 8, "dynamics": "cw"}, red=0.9)


def test_bad_options(tmp_path):
    text = lines(NEAR)
    assert "above 0" in run_on(tmp_path, text, "--hbr", "-1").refusal
    assert "--window is for conjunction" in run_on(tmp_path, text, "--window", 5).refusal
    assert "absent.toml: cannot be read" in run_on(tmp_path, text, "--config", tmp_path / "absent.toml").refusal
    assert "does not exist" in run_on(tmp_path, text, "--plot", tmp_path / "absent/p.png").refusal
    assert "cannot write '.docx'" in run_on(tmp_path, text, "--plot", tmp_path / "p.docx").refusal
    assert "is a folder" in run_on(tmp_path, text, "--waveform", tmp_path).refusal
    assert "already an input" in run_on(tmp_path, text, "--waveform", tmp_path / "input").refusal
    assert (tmp_path / "input").read_text() == text


def test_the_report_for_a_person(tmp_path):
    burn = {"t": 200.0, "dv": [0, -0.01, 0]}
    estimates = [NEAR, {**FAR, "hbr": None, "deputy": "c\x1b[2J"}, {**NEAR, "burns": [burn]}]
    near, far, burning, summary = run_on(tmp_path, lines(*estimates, "{}")).out.split("\n\n")
    risk = colamon.Assessor().assess(NEAR)
    assert near.startswith("a / b at t = 100 s (seq 3): RED\n")
    assert f"{risk.wpc:.3e} +/- {risk.wpc_error:.1e}" in near
    assert f"{risk.kpc_peak:.3e} at t = {risk.t_peak:.1f} s" in near
    assert f"{risk.miss_distance:.5g} m or more" in near
    assert "GREEN" in far and "cleared by the screen" in far and "\x1b" not in far
    assert "assumed_hbr: neither the estimate nor the configuration" in far
    assert "without burns" in burning and "without burns" not in near
    assert summary.startswith("4 in all: 1 red, ") and summary.endswith("1 refused\n")


def test_the_waveform_table_holds_each_estimate_under_its_number(tmp_path):
    table = tmp_path / "w.csv"
    assert run_on(tmp_path, lines(NEAR, "{}", FAR), "--waveform", table).status == 2
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert {row["estimate"] for row in rows} == {"1", "3"}
    for number, given in (("1", NEAR), ("3", FAR)):
        waveform = colamon.Assessor().waveform(given)
        expected = {
            **{name: getattr(waveform, name) for name in ("t", "kpc", "wpc", "min_mahalanobis", "miss_distance")},
            "y": waveform.mean[:, 1],
            "sigma_y": np.sqrt(waveform.cov[:, 1, 1]),
        }
        for name, values in expected.items():
            assert [float(row[name]) for row in rows if row["estimate"] == number] == values.tolist()


def test_a_run_that_assesses_nothing_overwrites_nothing(tmp_path):
    outputs = tmp_path / "w.csv", tmp_path / "p.png"
    for path in outputs:
        path.write_text("earlier")
    assert run(tmp_path / "absent", "--waveform", outputs[0], "--plot", outputs[1]).status == 2
    assert [path.read_text() for path in outputs] == ["earlier"] * 2


def test_the_plot_is_written_beside_clean_json(tmp_path):
    odd = {**FAR, "deputy": "$\\bad$ 衛星"}
    outcome = run_on(tmp_path, lines(NEAR, odd), "--json", "--plot", tmp_path / "p.png")
    assert (outcome.status, outcome.err, outcome.lines) == (0, "", payloads(NEAR, odd))
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def drawn(*estimates):
    plot = Plot("unused.png", Settings())
    for number, one in enumerate(estimates, start=1):
        waveform = colamon.Assessor().waveform(one)
        plot.add(Curve(number, waveform.risk.level, one["hbr"], waveform, from_tca=False))
    return plot.draw()


def test_the_plot_keeps_the_riskiest_and_draws_the_thresholds():
    figure = drawn(*[FAR] * MAX_CURVES, NEAR)
    (legend,) = figure.legends
    assert legend.get_title().get_text() == f"The {MAX_CURVES} riskiest of {MAX_CURVES + 1}"
    assert legend.get_texts()[0].get_text().startswith(f"{MAX_CURVES + 1}. a / b: RED")
    _, wpc, _, _ = figure.axes
    assert wpc.lines[0].get_ydata()[-1] == pytest.approx(payloads(NEAR)[0]["wpc"])
    assert [line.get_ydata()[0] for line in wpc.lines[MAX_CURVES:]] == [4.4e-4, 1e-7]


def test_a_fast_pass_gets_a_close_up():
    times, kpc = drawn(FAST).axes[1].lines[0].get_data()
    assert np.ptp(times) < 5
    assert np.count_nonzero(kpc > 0.01) > 20


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert ".[plot]" in run_on(tmp_path, lines(NEAR), "--plot", tmp_path / "p.png").refusal


def test_version_1_files_open_and_a_newer_version_is_refused(tmp_path):
    root = Path(__file__).parents[2]
    outcome = run(root / "tests/formats/estimates-v1.jsonl", root / "examples/estimate.toml", "--json")
    cw, kepler, example = outcome.lines
    assert (outcome.status, cw["dynamics"], kepler["dynamics"]) == (0, "cw", "kepler")
    assert cw["wpc"] == pytest.approx(0.0553, rel=0.03) and example["level"] == "red"
    assert kepler["wpc"] < kepler["wpc_no_burns"]
    assert "v: must be 1" in run_on(tmp_path, lines({**NEAR, "v": 2, "new_key": 1})).refusal


def test_an_input_is_not_taken_for_a_forgotten_output_name(tmp_path):
    (tmp_path / "first.toml").write_text("t = 0")
    assert "looks like an input" in run("--waveform", tmp_path / "first.toml", tmp_path / "second.toml").refusal
    assert (tmp_path / "first.toml").read_text() == "t = 0"


@pytest.mark.parametrize("command", [("colamon", "info"), ("colamon_sim", "run", "safe-ei")])
def test_a_core_that_cannot_be_loaded_is_one_line(command):
    environment = os.environ | {"COLAMON_CPU": "avx2"}
    done = subprocess.run([sys.executable, "-m", *command], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), "COLAMON_CPU" in done.stderr) == (2, 1, True)
