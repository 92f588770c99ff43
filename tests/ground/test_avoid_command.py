import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import colamon
from colamon._cli import main
from colamon._library.settings import Settings

EXAMPLE = Path(__file__).parents[2] / "examples" / "neighbours.toml"
THREAT, SCOUT = tomllib.loads(EXAMPLE.read_text())["estimate"]


@pytest.fixture
def avoid(capsys, tmp_path):
    def run(source, *options, burner="wing"):
        if not isinstance(source, Path):
            lines = [line if isinstance(line, str) else json.dumps(line) for line in source]
            (source := tmp_path / "log.jsonl").write_text("\n".join(lines))
        status = main(["avoid", str(source), "--burner", burner, *map(str, options)])
        return status, *capsys.readouterr()

    return run


def library(estimates, **settings):
    return colamon.Assessor(**settings).avoid(estimates, burner="wing", latest=True)


def test_json_is_the_library_s_advice(avoid):
    status, out, err = avoid(EXAMPLE, "--json")
    assert (status, err, json.loads(out)) == (0, "", library([THREAT, SCOUT]).payload())
    assert json.loads(out)["status"] == "found"


def test_options_override_the_configuration(avoid, tmp_path):
    (config := tmp_path / "colamon.toml").write_text("burn_lead = 300\navoid_target = 1e-4\n")
    _, out, _ = avoid(EXAMPLE, "--json", "--config", config, "--avoid-target", "1e-6")
    assert json.loads(out) == library([THREAT, SCOUT], burn_lead=300, avoid_target=1e-6).payload()


def test_a_log_gives_each_neighbour_s_newest_estimate(avoid):
    older, unrelated = THREAT | {"t": -500.0, "state": [0, 900, 0, 0, 0, 0]}, THREAT | {"deputy": "scout"}
    _, out, _ = avoid([older, THREAT, unrelated, SCOUT, older], "--json")
    assert json.loads(out) == library([THREAT, SCOUT]).payload()


@pytest.mark.parametrize(
    ("bad", "name", "cause"), [(SCOUT | {"hbr": -1}, "scout", "hbr"), ('{"chief": "wing", ', "unreadable input", "")]
)
def test_bad_input_is_reported_and_never_taken_as_safe(avoid, bad, name, cause):
    status, out, err = avoid([THREAT, bad], "--json")
    advice = json.loads(out)
    assert (status, advice["status"], advice["unverified"]) == (2, "best_effort", {name: "refused"})
    assert advice["dv"] == library([THREAT]).dv
    assert "log.jsonl" in err and cause in err


@pytest.mark.parametrize(
    ("options", "burner", "message"),
    [((), "Wing", "did you mean 'wing'?"), (("--max-burn", "-1"), "wing", "max_burn: must be"),
     (("--plot", EXAMPLE), "wing", "already an input")],
)  # fmt: skip
def test_a_bad_command_is_refused(avoid, options, burner, message):
    status, out, err = avoid(EXAMPLE, *options, burner=burner)
    assert (status, out) == (2, "")
    assert message in err


def test_the_words_say_when_nothing_is_needed_or_shown_safe(avoid):
    assert avoid([THREAT | {"state": [0, 900, 0, 0, 0, 0]}])[1].startswith("wing: no burn: NOT NEEDED")
    _, out, _ = avoid([THREAT, SCOUT | {"t": -1e5, "deputy": "sc\x1b[2Jout"}])
    assert "BEST EFFORT, not shown to be safe" in out
    assert "sc?[2Jout: its estimate is more than its horizon older" in out


def test_the_plot_shows_each_neighbour_with_and_without_the_burn(avoid, tmp_path):
    pytest.importorskip("matplotlib")
    from colamon_ground._avoid.outlook import outlook
    from colamon_ground._avoid.plot import BurnPlot

    assert avoid([THREAT | {"chief": r"$\bad$"}], "--plot", tmp_path / "burn.svg")[0] == 0
    assert (tmp_path / "burn.svg").read_text().startswith("<?xml")
    advice = library([THREAT, SCOUT])
    outlooks = [outlook(name, each, advice, Settings()) for name, each in (("scout", SCOUT), ("lead", THREAT))]
    axes = np.reshape(BurnPlot("unused.png", Settings()).draw(advice, outlooks).axes, (2, 3))
    without, with_burn = (line.get_ydata()[-1] for line in axes[0, 2].lines[:2])
    assert without > 0.1 and with_burn < 1e-8
    assert [row[0].lines[0].get_xdata()[0] for row in axes] == pytest.approx([100, -45])
