"""What is read from a conjunction data message, and what is refused."""

import json
import re

import numpy as np
import pytest
from assess_runner import run, run_on
from cdm_writer import crossing, kvn, xml

KVN, XML = kvn(), xml()


def edited(key, line, text=KVN, occurrence=0):
    """The message with one key's line replaced, and that line's number."""
    lines = text.split("\n")
    index = [i for i, old in enumerate(lines) if re.match(rf"<?{key}[ >]", old)][occurrence]
    lines[index] = line
    return "\n".join(lines), index + 1


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return run_on(tmp_path_factory.mktemp("cdm"), KVN, "--json").only


@pytest.mark.parametrize("text", [KVN, XML], ids=["kvn", "xml"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: "\n \n" + text.replace("\n", "\n\n"),
        lambda text: text.replace(" = ", "\t=").replace("\n", "  \n").rstrip(),
        lambda text: text.replace("TEST", "Núñez").encode("cp1252"),
        lambda text: text.replace("2030-05-02T03:04:05.678", "2030-122T03:04:05.678Z"),
        lambda text: re.sub(r' \[[^]]*\]| units="[^"]*"', "", text),
        lambda text: text.replace("m**2/s**2", "M^2/sec^2"),
        lambda text: text.replace("EME2000", "j2000").replace("10.0 [m]", "10 m"),
    ],
)
def test_the_way_a_message_is_saved_does_not_matter(tmp_path, clean, text, save):
    assert run_on(tmp_path, save(text), "--json", name="misleading.json").only == clean


@pytest.mark.parametrize(
    ("key", "line", "cause"),
    [
        ("TCA", "TCA = 2030-02-30T00:00:00", "not a valid date"),
        ("TCA", "TCA = 2030-366T00:00:00", "not a valid date"),
        ("TCA", "TCA = 2030-02-03T25:00:00", "not a valid date"),
        ("TCA", "TCA =", "has no value"),
        ("REF_FRAME", "REF_FRAME = LVLH", "unknown frame 'LVLH'"),
        ("REF_FRAME", "REF_FRAME = ITRF", "differs from OBJECT1's EME2000"),
        ("X", "X = NaN [km]", "not a finite number"),
        ("X", "X = 1e999 [km]", "not a finite number"),
        ("X", "X = 7000,03 [km]", "decimal point"),
        ("X", "X = 7_000 [km]", "not a finite number"),
        ("X", "X = \u22127000 [km]", "typographic dash"),
        ("X", "X = 7000030 [m]", "the unit is 'm', but must be 'km'"),
        ("X", "X = 7000030 [km]", "were metres given for kilometres"),
        ("X", "X = 7.00003 [km]", "inside the Earth.*kilometres"),
        ("X_DOT", "X_DOT = 7500 [km/s]", "were m/s given for km/s"),
        ("CT_T", "CT_T = 0.04 [km**2]", "the unit is 'km\\*\\*2'"),
        ("CT_T", "CT_T = -4 [m**2]", "cannot be negative"),
        ("CT_T", "CT_T = 1e300 [m**2]", "too large"),
        ("CNDOT_NDOT", "CNDOT_NDOT = 1 [m**2/s", "the unit is"),
        ("OBJECT", "OBJECT = OBJECT1", "once each"),
    ],
)
def test_a_bad_value_is_refused_with_file_line_and_key(tmp_path, key, line, cause):
    text, number = edited(key, line, occurrence=-1)
    assert re.search(f"input:{number}: {key}.*{cause}", run_on(tmp_path, text).refusal)


@pytest.mark.parametrize("text", [KVN, XML], ids=["kvn", "xml"])
@pytest.mark.parametrize("key", ["TCA", "REF_FRAME", "Y", "Z_DOT", "CR_R", "CNDOT_T"])
def test_a_missing_key_is_named(tmp_path, text, key):
    assert re.search(rf"input:\d+: {key}: missing", run_on(tmp_path, edited(key, "", text, -1)[0]).refusal)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (edited("MASS", "ORBIT_CENTER = MOON")[0], "ORBIT_CENTER of OBJECT1: only EARTH"),
        (edited("MASS", "ORBIT_CENTRE = MOON")[0], "unknown keyword; did you mean ORBIT_CENTER"),
        (edited("MASS", "Y = 1 [km]")[0], "Y of OBJECT1: given twice"),
        (edited("CT_R", "CT_R = 9000")[0], "CR_R of OBJECT1: .* not positive semidefinite"),
        (edited("Y_DOT", "Y_DOT = 0")[0], "RTN axes are undefined"),
        (edited("X", '<X units="m">7e6</X>', XML)[0], "X of OBJECT1: the unit is 'm'"),
        (KVN[: KVN.index("OBJECT = OBJECT2")], "no OBJECT2"),
        (KVN.replace("= 1.0", "= 3.0", 1), "version 3.0 is newer"),
        (KVN.replace("CDM", "OPM"), "not a conjunction data message"),
        (XML[:900], r"input:\d+: not valid XML"),
        ("<html><p>Please log in</p></html>", "not a conjunction data message"),
        (KVN + "COMMENT x\n" * 10_000, "over 10,000 lines"),
    ],
    ids=lambda value: value[:30],
)
def test_other_refusals(tmp_path, text, cause):
    assert re.search(cause, run_on(tmp_path, text).refusal)


@pytest.mark.parametrize("definition", ['"7000.0"', 'SYSTEM "radius.txt"'])
def test_xml_entities_are_not_expanded(tmp_path, definition):
    (tmp_path / "radius.txt").write_text("7000.0")
    text = XML.replace("<cdm", f"<!DOCTYPE cdm [<!ENTITY r {definition}>]>\n<cdm").replace(">7000.0<", ">&r;<")
    assert "input:2: DOCTYPE: XML entities are not expanded" in run_on(tmp_path, text).refusal


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("MASS = NaN [kg]", None),
        ("MASS =", None),
        ("RESIDUALS_ACCEPTED = 82 [", None),
        ("USER_DEFINED_COLOUR = blue", None),
        ("TIME_LASTOB_END = yesterday", None),
        ("MASS = 100 [lb]", "MASS on line 11 has 'lb' for 'kg'"),
        ("the rest of a wrapped comment", "skipped: line 11"),
    ],
)
def test_sloppiness_in_unused_fields_is_at_most_a_warning(tmp_path, clean, line, warning):
    result = run_on(tmp_path, edited("MASS", line)[0], "--json").only
    assert result == {**clean, "warnings": result["warnings"]}
    assert [warning in text for text in result["warnings"]] == ([True] if warning else [])


def test_version_2_may_have_keywords_we_do_not_know(tmp_path, clean):
    result = run_on(tmp_path, edited("MASS", "NEW_THING = 1")[0].replace("= 1.0", "= 2.0", 1), "--json").only
    assert result["pc2d"] == clean["pc2d"]
    assert result["warnings"] == ["unknown keywords were skipped: NEW_THING on line 11"]


def test_the_radius_is_never_guessed(tmp_path):
    (tmp_path / "c.toml").write_text("hbr = 5.0")
    bare = kvn(hbr=None)
    assert "--hbr" in run_on(tmp_path, bare, "--config", tmp_path / "c.toml").refusal
    assert run_on(tmp_path, bare, "--json", "--hbr", 3).only["hbr"] == 3
    assert run_on(tmp_path, kvn(hbr="NaN"), "--json", "--hbr", 3).only["hbr"] == 3
    assert "HBR: 'NaN' is not a finite number" in run_on(tmp_path, kvn(hbr="NaN")).refusal
    assert "above 0" in run_on(tmp_path, kvn(hbr=-1)).refusal
    assert "the unit is 'km'" in run_on(tmp_path, KVN.replace("10.0 [m]", "0.01 km")).refusal
    assert run_on(tmp_path, bare.replace("MASS = 100 [kg]", "HBR = 2 [m]"), "--json").only["hbr"] == 4
    assert "no combined" in run_on(tmp_path, bare.replace("MASS = 100 [kg]", "HBR = 2 [m]", 1)).refusal
    assert "unclear whether to add" in run_on(tmp_path, bare.replace("MASS = 100 [kg]", "COMMENT HBR = 2")).refusal


def test_joined_messages_are_assessed_one_by_one(tmp_path, clean):
    outcome = run_on(tmp_path, KVN.rstrip() + edited("TCA", "")[0] + KVN, "--json")
    assert (outcome.status, outcome.lines) == (2, [clean, clean])
    assert f"input:{KVN.count(chr(10))}: TCA: missing" in outcome.err
    body = XML.partition("\n")[2]
    assert run_on(tmp_path, f"<ndm>{body}{body}</ndm>", "--json").lines == [clean, clean]


@pytest.mark.parametrize("text", [KVN, XML], ids=["kvn", "xml"])
def test_damage_never_crashes(tmp_path, text):
    rng = np.random.default_rng(4)
    scraps = ["", "-", "e30", "e-300", "9", "[", "=", "\n", "<", "&"]
    statuses = set()
    for _ in range(60):
        at = rng.integers(len(text))
        outcome = run_on(tmp_path, text[:at] + rng.choice(scraps) + text[at + rng.integers(4) :], "--json")
        assert len(outcome.lines) == (outcome.status == 0)
        assert outcome.status == 0 or "input" in outcome.err
        statuses.add(outcome.status)
    assert statuses == {0, 2}


def test_states_that_contradict_the_stated_miss_are_not_green(tmp_path):
    far = kvn(*crossing(miss=900))
    assert run_on(tmp_path, far, "--json").only["level"] == "green"
    result = run_on(tmp_path, edited("MISS_DISTANCE", "MISS_DISTANCE = 9 [m]", far)[0], "--json").only
    assert result["level"] == "unknown"
    assert "MISS_DISTANCE says 9 m, but the states are 900 m apart" in result["warnings"][0]


INVALID = {
    "CDM-covariance-wrong-entry-format.txt": ":65: CRDOT_T of OBJECT2: .* not a finite number",
    "CDM-missing-TCA.txt": ":1: TCA: missing",
    "CDM-missing-object1-covariance-block.xml": ":41: CR_R: missing from OBJECT1",
    "CDM-missing-object2-state-vector.txt": ":43: X: missing from OBJECT2",
    "CDM-wrong-key-word.txt": ":6: WRONG_KEYWORD: unknown",
    "CDMExample1InvalidTca.txt": ":5: TCA: .* not a valid date",
    "CDMExample_issue1319_mandatory_empty_value.xml": ":88: X of OBJECT1: has no value",
}


@pytest.mark.parametrize("stride", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_public_messages(shared, stride):
    folder = shared / "reference" / "cdm"
    for name, expected in list(json.loads((folder / "expected.json").read_text()).items())[::stride]:
        path = folder / name
        outcome = run(path, "--json", "--hbr", expected.get("hbr", 10))
        if expected.get("invalid"):
            assert re.search(path.name + INVALID[path.name], outcome.refusal)
        elif "pc2d" in expected:
            result = outcome.only
            assert result["pc2d"] == pytest.approx(expected["pc2d"], rel=1e-4, abs=0), name
            assert result["pc2d_lower"] <= result["pc2d"] <= result["pc2d_upper"], name
        else:
            assert 0 <= outcome.only["pc2d"] <= 1, name
