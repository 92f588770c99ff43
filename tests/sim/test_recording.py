import json

import msgpack
import pytest
from sim_support import FORMATS

from colamon_sim._cli import main
from colamon_sim._errors import InputError
from colamon_sim._flying import loading
from colamon_sim._flying.replay_outcome import Replay, comparer
from colamon_sim._formats.recording import Recording
from colamon_sim._run import fly_one


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A run with every link fault and a monitor restart."""
    path = tmp_path_factory.mktemp("recording") / "run.rec"
    fly_one(loading.load(str(FORMATS / "scenario-v1.toml")), record=path)
    return path


def objects(path):
    with path.open("rb") as file:
        return list(msgpack.Unpacker(file))


def write(path, items):
    path.write_bytes(b"".join(map(msgpack.packb, items)))
    return path


def replayed(path, capsys):
    status = main(["replay", str(path), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_a_replay_gives_the_same_risks_and_decisions(recorded, capsys):
    kinds = [kind for kind, _ in Recording(recorded).messages()]
    assert {"stop", "start", "ack"} <= set(kinds)
    status, outcome = replayed(recorded, capsys)
    assert (status, outcome["identical"], outcome["complete"]) == (0, True, True)
    assert (outcome["risks"], outcome["colas"]) == (kinds.count("risk"), kinds.count("cola"))
    assert {decision["state"] for decision in outcome["decisions"]} == {"raised", "cleared"}


def test_a_replay_notices_a_changed_risk_and_a_missing_trigger(recorded, tmp_path, capsys):
    header, *records = objects(recorded)
    next(payload for kind, payload in records if kind == "risk" and payload["level"] == "red")["wpc"] *= 1.001
    records.remove(next(record for record in reversed(records) if record[0] == "cola"))
    status, outcome = replayed(write(tmp_path / "changed.rec", [header, *records]), capsys)
    assert (status, outcome["identical"]) == (1, False)
    assert "wpc was" in outcome["differences"][0] and "recorded nothing, replayed cola" in outcome["differences"][-1]


def test_a_recording_cut_anywhere_opens_up_to_its_last_whole_message(recorded, tmp_path):
    header, *records = objects(recorded)
    cut, data, end = tmp_path / "cut.rec", recorded.read_bytes(), len(msgpack.packb(header))
    for whole, record in enumerate(records[:40]):
        size = len(msgpack.packb(record))
        for tail in (b"", data[end : end + 1], data[end : end + size - 1], bytes(50), b"\xc1\xc1"):
            cut.write_bytes(data[:end] + tail)
            recording = Recording(cut)
            assert [list(message) for message in recording.messages()] == records[:whole]
            assert not recording.complete
        end += size


def test_a_recording_cut_within_its_header_holds_no_message(recorded, tmp_path, capsys):
    cut = tmp_path / "cut.rec"
    for size in range(1, len(msgpack.packb(objects(recorded)[0])), 13):
        cut.write_bytes(recorded.read_bytes()[:size])
        assert not list(Recording(cut).messages())
    status, outcome = replayed(cut, capsys)
    assert (status, outcome["complete"], outcome["risks"]) == (0, False, 0)


def test_a_recording_cut_among_the_answers_to_a_tick_replays(recorded, tmp_path, capsys):
    items = objects(recorded)
    first_cola = next(index for index, item in enumerate(items[1:], 1) if item[0] == "cola")
    cut = write(tmp_path / "cut.rec", items[: first_cola + 2])
    cut.write_bytes(cut.read_bytes()[:-7])
    assert main(["replay", str(cut)]) == 0
    out = capsys.readouterr().out
    assert "cut off" in out and "1 cola messages: identical" in out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "has version 3; this colamon reads 1 to 2"),
        ({"monitors": None}, "monitors: is missing"),
        ({"monitors": [{"name": "a", "state_file": "x"}]}, "monitors.state_file: has no place in a recording"),
        ({"monitors": [{"name": "a", "red": 5}]}, "monitors.red: must be"),
    ],
)
def test_a_wrong_header_is_refused(recorded, tmp_path, capsys, change, message):
    assert main(["replay", str(write(tmp_path / "wrong.rec", [objects(recorded)[0] | change]))]) == 2
    assert message in capsys.readouterr().err


def test_an_empty_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not a colamon recording"):
        Recording(write(tmp_path / "empty.rec", []))


def test_the_version_1_sample_opens():
    recording = Recording(FORMATS / "recording-v1.rec")
    kinds = {kind for kind, _ in recording.messages()}
    assert recording.complete and recording.header["seed"] == 1
    assert kinds == {"nav", "ack", "tick", "risk", "cola", "stop", "start"}


def test_the_version_1_sample_replays_and_shows_the_one_rule_that_has_changed(capsys):
    """Its red estimate of t = 960 came late. 0.1.0 dropped it, and now it counts toward raising, a step sooner."""
    status, outcome = replayed(FORMATS / "recording-v1.rec", capsys)
    assert (status, outcome["risks"], outcome["identical"]) == (0, 34, True)
    assert "another release" in outcome["notes"][0]
    decisions = [(decision["state"], decision["t"]) for decision in outcome["decisions"]]
    assert decisions == [("raised", 1080), ("raised", 1080), ("cleared", 2280)]
    assert ["raised sooner" in note for note in outcome["notes"][1:]] == [True, True]


def test_a_trigger_that_the_other_release_never_raised_is_a_difference(tmp_path, capsys):
    header, *messages = objects(FORMATS / "recording-v1.rec")
    calm = [message for message in messages if message[0] not in ("cola", "ack")]
    status, outcome = replayed(write(tmp_path / "calm.rec", [header, *calm]), capsys)
    assert status == 1 and all("recorded nothing, replayed cola" in how for how in outcome["differences"])


@pytest.mark.parametrize(
    ("change", "differs"),
    [({"wpc": 0.203, "t_peak": 9.0}, None), ({"wpc": 0.205}, "wpc was 0.2,"), ({"level": "yellow"}, "level was 'red'")],
)
def test_another_release_may_move_wpc_only_within_its_error(change, differs):
    risk = {"chief": "a", "deputy": "b", "t": 1.0, "level": "red", "wpc": 0.2, "wpc_error": 1e-3, "t_peak": 8.0}
    how = comparer(Recording(FORMATS / "recording-v1.rec"), Replay())(("risk", risk), ("risk", risk | change))
    assert differs in how if differs else how is None
