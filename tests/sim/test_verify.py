"""`colamon-sim verify`: it passes on the product as it is, and fails on one that is wrong."""

import json
import subprocess
import sys

import numpy as np
import pytest

import colamon
from colamon_sim import _verify, studies
from colamon_sim._cli import main
from colamon_sim._verify._report import number, tally

WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "matplotlib", "tqdm", "dask", "distributed", "numba"]))
from colamon_sim._cli import main
sys.exit(main(sys.argv[1:]))
"""


def plain_install(folder, *arguments):
    command = [sys.executable, "-c", WITHOUT_EXTRAS, "verify", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def verified(folder, *arguments):
    done = plain_install(folder, "--json", *arguments)
    assert done.stderr == ""
    checks = json.loads(done.stdout)["checks"]
    assert [check for check in checks if check["verdict"] == "MISMATCH"] == []
    assert done.returncode == 0
    return checks


def test_the_quick_papers_are_verified_with_no_extras(tmp_path):
    checks = verified(tmp_path, "--paper", "bernstein", "--paper", "modenini", "--paper", "indicators")
    assert {check["published"] for check in checks if check["verdict"] == "reproduced"} >= {"0.647", "negative"}


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_every_paper_is_verified_with_no_extras(tmp_path):
    checks = verified(tmp_path)
    assert {check["paper"] for check in checks} == {"mss", "indicators", "coppola", "bernstein", "modenini"}
    reproduced = {check["published"] for check in checks if check["verdict"] == "reproduced"}
    assert reproduced >= {"0.647", "0.017", "0.038", "0.196", "0.351", "1.6115e-11", "2.61", "0.364002", "negative"}
    assert "brauchart > marsaglia > roberts" in reproduced
    excused = [check for check in checks if check["verdict"] == "not reproduced"]
    assert len(excused) == 16 and all(check["reason"] for check in excused)


def test_plot_names_its_extra_before_any_work(tmp_path):
    done = plain_install(tmp_path, "--plot", "figures")
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert "'plot' extra" in done.stderr


def test_the_table_and_the_figures(tmp_path, capsys):
    assert main(["verify", "--paper", "bernstein", "--plot", str(tmp_path / "new/figures")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert rows[1] == ["claim", "published", "computed", "verdict"]
    assert rows[2][-3:] == ["0.647", "0.647442", "reproduced"]
    files = list((tmp_path / "new/figures").iterdir())
    assert len(files) == 2 and all(file.read_bytes().startswith(b"\x89PNG") for file in files)


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_every_figure_is_drawn(tmp_path):
    assert main(["verify", "--plot", str(tmp_path)]) == 0
    assert {file.name.partition("-")[0] for file in tmp_path.iterdir()} == set(_verify.PAPERS)


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["verify", "--plot", str(tmp_path / "taken")]) == 2
    assert "--plot: cannot make the folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("paper", "module", "function", "factor", "claim"),
    [
        ("bernstein", colamon, "kpc", 1.002, "Table 1: j = 1, q = 3"),
        ("bernstein", colamon, "pc2d", np.nan, "short-encounter"),
        ("bernstein", colamon, "box_bound", 1.03, "Fig. 5: box bound"),
        ("bernstein", colamon, "box_bound", 1.001, "Fig. 4"),  # an excuse lapses with its evidence
        ("modenini", colamon, "kpc", 1.05, "Table 1: event 293, exact"),
        ("modenini", colamon, "min_mahalanobis", 1.3, "false alarms within"),
        ("indicators", studies, "projection_kpc", 0.9, "3D.001: x-y projection"),
    ],
)
def test_a_wrong_product_exits_1(monkeypatch, capsys, paper, module, function, factor, claim):
    right = getattr(module, function)
    monkeypatch.setattr(module, function, lambda *arguments: factor * right(*arguments))
    assert main(["verify", "--paper", paper]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert any(line.strip().startswith(claim) and line.endswith("MISMATCH") for line in lines)


def test_a_study_that_cannot_finish_is_a_mismatch_and_the_rest_go_on(monkeypatch, capsys):
    def refuse(*_):
        raise ValueError("velocity: is zero")

    monkeypatch.setattr(colamon, "pc2d", refuse)
    assert main(["verify", "--paper", "bernstein", "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert [check["reason"] for check in result["checks"] if check["verdict"] == "MISMATCH"] == ["velocity: is zero"]
    assert not result["ok"] and result["checks"][-1]["verdict"] == "reproduced"


def test_a_number_must_round_to_the_printed_digits():
    verdicts = [number("", "1.20e-5", value).verdict for value in (1.204e-5, 1.206e-5, np.nan)]
    assert verdicts == ["reproduced", "MISMATCH", "MISMATCH"]
    assert tally("", []).verdict == "MISMATCH"
