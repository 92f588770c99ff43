"""Ephemerides, paired into relative estimates."""

import re

import cdm_writer
import numpy as np
import pytest
from assess_runner import read, run, run_on
from cdm_writer import MU, rtn
from oem_writer import circular, kvn, xml
from scipy.linalg import expm

import colamon

GRID = np.arange(0.0, 1201.0, 60.0)
EPOCHS = (0.0, 600.0, 1200.0)
_ROOT = np.diag([1, 3, 2, 1e-3, 2e-3, 1e-3]) @ (np.eye(6) + 0.3 * np.random.default_rng(2).normal(size=(6, 6)))
COV = _ROOT @ _ROOT.T
SPIN = 7.292115e-5


def lead(t):
    return circular(t)


def wing(t):
    return circular(t, 60.0, 20.0)


def over(times, function):
    return {t: function(t) for t in times}


def message(orbit=wing, write=kvn, grid=GRID, epochs=EPOCHS, cov=lambda t: COV, **options):
    return write(orbit.__name__, over(grid, orbit), over(epochs, cov), **options)


LEAD, WING = message(lead), message(wing)


def assert_estimates(found, epochs=EPOCHS, cov=lambda t: COV, rel=1e-9):
    assert [one["t"] for one in found] == [t - epochs[0] for t in epochs]
    for one, t in zip(found, epochs, strict=True):
        expected = colamon.estimate_from_inertial(lead(t), cov(t), wing(t), cov(t))
        assert (one["chief"], one["deputy"]) == ("lead", "wing")
        assert one["state"][:3] == pytest.approx(expected["state"][:3], abs=1e-4)
        assert one["state"][3:] == pytest.approx(expected["state"][3:], abs=1e-7)
        sigmas = np.sqrt(np.diag(expected["cov"]))
        error = (one["cov"] - np.array(expected["cov"])[np.tril_indices(6)]) / np.outer(sigmas, sigmas)[
            np.tril_indices(6)
        ]
        assert np.abs(error).max() < rel


@pytest.mark.parametrize("write", [kvn, xml])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_each_epoch_with_a_covariance_gives_an_estimate(tmp_path, write, encoding):
    text = message(write=write).replace("TEST", "Núñez").replace("\n", "\r\n")
    found = read(tmp_path, LEAD, text.encode(encoding))
    assert_estimates(found.clean)
    assert found.times == [f"2030-05-02T03:{minute}0:00Z" for minute in range(3)]


def test_the_command_gives_the_library_result(tmp_path):
    (tmp_path / "wing").write_text(WING)
    lines = run_on(tmp_path, LEAD, tmp_path / "wing", "--hbr", 25, "--json").lines
    for line, t in zip(lines, EPOCHS, strict=True):
        risk = colamon.Assessor().assess(colamon.estimate_from_inertial(lead(t), COV, wing(t), COV, hbr=25))
        assert line["wpc"] == pytest.approx(risk.wpc, rel=1e-4) and risk.wpc > 1e-4
    assert lines[1]["time"] == "2030-05-02T03:10:00Z"


def test_more_objects_give_every_pair_in_time_order(tmp_path):
    both = f"<ndm><COMMENT>two</COMMENT>{message(lead, xml)}{message(wing, xml)}</ndm>"
    found = read(tmp_path, both, WING.replace("wing", "tail")).clean
    pairs = [("lead", "wing"), ("lead", "tail"), ("wing", "tail")]
    assert [(one["t"], one["chief"], one["deputy"]) for one in found] == [(t, *pair) for t in EPOCHS for pair in pairs]


def test_one_name_is_one_object_only_if_its_files_follow_each_other(tmp_path):
    halves = message(grid=GRID[:11], epochs=EPOCHS[:2]), message(grid=GRID[10:], epochs=EPOCHS[1:])
    assert_estimates(read(tmp_path, LEAD, *halves).clean)
    first = read(tmp_path, LEAD, WING.replace("wing", "lead")).clean[0]
    assert (first["chief"], first["deputy"]) == ("lead (1)", "lead (2)")


@pytest.mark.parametrize("frame", ["RTN", "TNW", "RSW_ROTATING"])
def test_a_covariance_in_local_axes(tmp_path, frame):
    def local(t):
        rows = rtn(wing(t))
        matrix = np.kron(np.eye(2), [rows[1], -rows[0], rows[2]] if frame == "TNW" else rows)
        if frame == "RSW_ROTATING":
            matrix[3:5, :3] = np.sqrt(MU / 7e6**3) * np.array([rows[1], -rows[0]])
        return matrix @ COV @ matrix.T

    assert_estimates(read(tmp_path, LEAD, message(cov=local, cov_frame=frame)).clean)


def test_earth_fixed_states_and_covariances(tmp_path):
    def fixed(t):
        cos, sin = np.cos(SPIN * t), np.sin(SPIN * t)
        turn, rate = np.array(
            [[[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]], [[-sin, cos, 0], [-cos, -sin, 0], [0, 0, 0]]]
        )
        return np.block([[turn, np.zeros((3, 3))], [SPIN * rate, turn]])

    covs = over(EPOCHS, lambda t: fixed(t) @ COV @ fixed(t).T)
    texts = [kvn(f.__name__, {t: fixed(t) @ f(t) for t in GRID}, covs, frame="ITRF2020") for f in (lead, wing)]
    found = read(tmp_path, *texts).clean
    assert_estimates(found)
    assert "earth_angle" not in found[0]
    for one, t in zip(read(tmp_path, *texts, options=("--dynamics", "field")).clean, EPOCHS, strict=True):
        longitude = np.arctan2(one["chief_state"][1], one["chief_state"][0]) - one["earth_angle"]
        x, y = (fixed(t) @ lead(t))[:2]
        assert np.exp(1j * longitude) == pytest.approx(np.exp(1j * np.arctan2(y, x)))


@pytest.mark.parametrize(("system", "ahead"), [("TAI", 37.0), ("GPS", 18.0), ("TT", 69.184)])
def test_time_systems_are_converted(tmp_path, system, ahead):
    text = kvn("wing", {t + ahead: wing(t) for t in GRID}, {t + ahead: COV for t in EPOCHS}, system=system)
    assert_estimates(read(tmp_path, LEAD, text).clean)


def test_grids_that_differ_are_interpolated(tmp_path):
    """The covariance is one that Hill's equations carry, so that its value between the epochs is known."""
    n = np.sqrt(MU / 7e6**3)
    slope = np.block([[np.zeros((3, 3)), np.eye(3)], [np.diag([3 * n * n, 0, -n * n]), np.zeros((3, 3))]])
    slope[3, 4], slope[4, 3] = 2 * n, -2 * n

    def cov(t):
        rows = rtn(lead(t))
        to_hill = np.kron(np.eye(2), rows)
        to_hill[3:5, :3] = n * np.array([rows[1], -rows[0]])
        matrix = np.linalg.solve(to_hill, expm(slope * t))
        return matrix @ COV @ matrix.T

    other = message(grid=np.arange(-25.0, 1300.0, 45.0), epochs=(-25.0, 470.0, 1235.0), cov=cov)
    found = read(tmp_path, message(lead, cov=cov), other)
    assert_estimates(found.estimates, (0.0, 470.0, 600.0, 1200.0), cov, rel=1e-4)
    assert re.search("2 of 6 epochs, from 2030-05-02T02:59:35Z, were left out: .* outside", found.remarks[0])


def test_a_long_ephemeris_is_read_back_whole(tmp_path):
    grid = np.arange(0.0, 6000.0, 10.0)
    texts = message(lead, grid=grid[1:] + 3, epochs=()), message(grid=np.arange(0.0, 6020.0, 7.0), epochs=())
    found = read(tmp_path, *texts, options=("--sigma", "1,0.001")).clean
    assert [one["t"] for one in found] == (grid[1:] - 10).tolist()
    assert [one["state"][1] for one in found] == pytest.approx([60.0] * 599, abs=1e-3)


def test_no_polynomial_spans_a_burn(tmp_path):
    after = kvn("wing", over(GRID[10:], lambda t: circular(t, 500.0))).partition("\n\n")[2]
    chief = message(lead, grid=(570.0, 630.0), epochs=())
    found = read(
        tmp_path, chief, message(grid=np.arange(0, 601.0, 20), epochs=()) + after, options=("--sigma", "1,0.01")
    )
    assert [one["state"][1] for one in found.clean] == pytest.approx([60, 500], abs=1e-2)


def test_sigma_is_the_pairs_or_that_of_the_object_without_a_covariance(tmp_path):
    sigma, diagonal = ("--sigma", "2,0.5"), [0, 2, 5, 9, 14, 20]
    replaced = read(tmp_path, LEAD, WING, options=sigma).clean
    assert len(replaced) == len(GRID)
    assert np.array(replaced[0]["cov"])[diagonal].tolist() == [4, 4, 4, 0.25, 0.25, 0.25]
    added = read(tmp_path, LEAD, message(epochs=()), options=sigma).clean
    assert len(added) == len(EPOCHS)
    assert np.array(added[0]["cov"])[diagonal[:3]].sum() == pytest.approx(12 + np.trace(COV[:3, :3]))


REFUSED = {
    "has no covariance; .*--sigma": message(epochs=()),
    "REF_FRAME: TEME differs from EME2000": message(frame="TEME"),
    "REF_FRAME: ITRF1997 differs from EME2000": message(frame="ITRF-97"),
    "REF_FRAME: unknown frame 'LVLH'": message(frame="LVLH"),
    "COV_REF_FRAME: ITRF cannot be converted": message(cov_frame="ITRF"),
    "TIME_SYSTEM: TDB differs from UTC": message(system="TDB"),
    "TIME_SYSTEM: missing": WING.replace("TIME_SYSTEM = UTC", ""),
    "CENTER_NAME: only EARTH": WING.replace("EARTH", "MOON"),
    "version 4.0 is newer": WING.replace("2.0", "4.0", 1),
    "were metres given for kilometres": kvn("wing", over(GRID, lambda t: 1e3 * wing(t))),
    "too far apart to interpolate": message(grid=(-900.0, 300.0, 1500.0), epochs=(-900.0, 1500.0)),
    "outside the usable states": WING.replace("META_STOP", "USEABLE_START_TIME = 2030-05-03T00:00:00\nMETA_STOP"),
    "X: the unit is 'm'": message(write=xml).replace("<X>", '<X units="m">'),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_converted_is_refused_by_name(tmp_path, cause):
    found = read(tmp_path, LEAD, REFUSED[cause])
    assert found.estimates == []
    assert re.search(cause, "\n".join(found.errors))


def test_one_ephemeris_is_not_enough(tmp_path):
    assert "give two files or more" in run_on(tmp_path, LEAD).refusal


def test_a_bad_line_loses_no_epoch_but_its_own(tmp_path):
    lines = WING.split("\n")
    lines[12] = lines[12].replace(" ", " x", 1)
    found = read(tmp_path, LEAD, "\n".join(lines[:-3]))
    assert_estimates(found.estimates, EPOCHS[:2])
    assert re.fullmatch(r".*:13: the state: 'x.*\n.*COVARIANCE_STOP: missing.*", "\n".join(found.errors))


@pytest.mark.parametrize("write", [kvn, xml])
def test_damage_never_crashes(tmp_path, write):
    rng, text = np.random.default_rng(5), message(write=write, grid=GRID[:3], epochs=(0.0, 120.0))
    (tmp_path / "lead").write_text(LEAD)
    scraps = ["", "-", "e30", "e300", "9", "[", "=", "\n", "<", " 0 0 0\n", "\nMETA_STOP\n", "\nCOVARIANCE_STOP\n"]
    statuses = set()
    for _ in range(60):
        at = rng.integers(len(text))
        damaged = text[:at] + rng.choice(scraps) + text[at + rng.integers(4) :]
        outcome = run_on(tmp_path, damaged, tmp_path / "lead", "--json", "--horizon", 600)
        assert outcome.lines if outcome.status == 0 else "input" in outcome.err
        statuses.add(outcome.status)
    assert statuses == {0, 2}


@pytest.mark.parametrize(
    "other", ['<opm id="CCSDS_OPM_VERS" version="2.0"><X>1</X></opm>', message(write=xml)], ids=["opm", "oem"]
)
def test_a_conjunction_is_not_lost_beside_another_message(tmp_path, other):
    cdm = cdm_writer.xml().partition("\n")[2]
    alone = run_on(tmp_path, cdm, "--json").only
    outcome = run_on(tmp_path, f"<ndm><MESSAGE_ID>1</MESSAGE_ID>{cdm}{other}{cdm}</ndm>", "--json")
    assert (outcome.status, outcome.lines, outcome.err.count("note: ")) == (0, [alone, alone], 1)
    assert run_on(tmp_path, f"<ndm>{cdm}{other[:50]}", "--json").lines == [alone]


FAULTS = {
    "OEM-covariance-number-format-error.txt": ":52: the covariance: .* not a finite number",
    "OEM-ephemeris-number-format-error.txt": ":44: the state: .* not a finite number",
    "OEM-keyword-within-covariance.txt": ":91: USER_DEFINED_TEST_KEY: unknown keyword",
    "OEM-keyword-within-ephemeris.txt": ":24: USER_DEFINED_TEST_KEY: unknown keyword",
    "OEM-too-few-covariance-columns.txt": ":55: row 5 of a covariance has 4",
    "OEM-too-large-covariance-dimension.txt": ":91: .* a 7th",
    "OEM-too-many-covariance-columns.txt": ":51: row 1 of a covariance has 6",
    "OEM-too-small-covariance-dimension.txt": ":83: .* this has 4",
    "OEM-wrong-keyword.txt": ":19: WRONG_KEYWORD",
    "OEMExample2.txt": "TIME_SYSTEM: MRT",
}


def test_public_messages(shared):
    counts = {}
    for path in sorted((shared / "reference/oem").iterdir()):
        outcome = run(path, path, "--sigma", "1,0.001", "--hbr", 5, "--json")
        if path.name in FAULTS or "MARS" in path.read_text():
            assert re.search(FAULTS.get(path.name, "only EARTH"), outcome.refusal), path.name
        else:
            assert {line["level"] for line in outcome.lines} == {"red"}  # each against itself
            counts[path.name] = len(outcome.lines)
    assert counts == {"OEMExample5.txt": 49, "oemLowerCaseValue.oem": 6, "test.oem": 2, "test_cov.oem": 2}
