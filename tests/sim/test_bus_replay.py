"""Replays of recordings such as `colamon watch` makes, here made without sockets from a monitor's own answers."""

import io
import json

import pytest
from page_cases import drifting
from sim_support import FORMATS

from colamon._service.formats import configuration, wire
from colamon._service.monitor import Monitor
from colamon_sim._cli import main
from colamon_sim._formats.recording import BUS, Arrival, Recorder, Recording, is_recording

RED = {*range(4, 8), *range(14, 17)}  # the seconds at which the deputy is too close


def traffic(clock="wall", names=("m",), seconds=24, **keys):
    """Each second, what is sent and then what the monitors answer."""
    tables = [{"name": name, "clock": clock, "clear_count": 2, "red": 1e-3, **keys} for name in names]
    monitors = [Monitor(configuration.from_table(table), 0.0, table["name"]) for table in tables]
    for t in range(seconds):
        sent = [("nav", drifting(t, ahead=30 if t in RED else 300)), ("tick", {"t": t})] if t else []
        for kind, payload in [*sent[: 2 if clock == "bus" else 1], (None, None)]:
            frames = [wire.topic(kind, payload), wire.encode(payload)] if kind else []
            yield from [Arrival(float(t), frames)] if kind else ()
            for monitor in monitors:
                monitor.receive(*frames, t) if kind else monitor.advance(t)
                while monitor.busy:
                    monitor.work(t)
                yield from (Arrival(float(t), [wire.topic(*out), wire.encode(out[1])]) for out in monitor.outbox)
                monitor.outbox.clear()


@pytest.fixture
def replay(tmp_path, capsys):
    def run(arrivals, *arguments):
        recorder = Recorder(tmp_path / "bus.rec", {"source": BUS, "monitors": []})
        recorder.write_arrivals(list(arrivals))
        recorder.close()
        status = main(["replay", str(tmp_path / "bus.rec"), "--json", *map(str, arguments)])
        outcome = json.loads(capsys.readouterr().out)
        assert status == (not outcome["identical"])
        return outcome

    return run


@pytest.fixture(scope="module")
def heard():
    return list(traffic())


def changed(arrivals, kind, change):
    return [
        Arrival(one.at, [one.frames[0], wire.encode(change(one.message()[1]))]) if one.kind == kind else one
        for one in arrivals
    ]


@pytest.mark.parametrize("clock", ["wall", "bus"])
def test_two_monitors_replay_under_either_clock(replay, clock):
    outcome = replay(traffic(clock, ("one", "two")))
    assert (outcome["identical"], outcome["risks"], outcome["colas"], outcome["notes"]) == (True, 46, 8, [])


def test_a_changed_risk_a_missing_trigger_and_an_extra_one_are_differences(replay, heard):
    outcome = replay(changed(heard, "risk", lambda risk: risk | {"miss_distance": 1.0} if risk["t"] == 9 else risk))
    assert (
        outcome["mismatches"] == 1
        and "t = 9 s: risk for 'lead' / 'trail': miss_distance was 1.0" in outcome["differences"][0]
    )
    outcome = replay(one for one in heard if one.kind != "cola" or one.at > 12)
    assert outcome["mismatches"] == 2 and "recorded nothing, replayed cola (raised)" in outcome["differences"][0]
    outcome = replay(one for one in heard if one.kind not in ("nav", "risk") or one.at > 12)
    assert ["recorded cola" in difference for difference in outcome["differences"]].count(True) == 2


@pytest.mark.parametrize("start", [2, 4, 5, 8, 9])
def test_a_recording_may_begin_and_end_anywhere(replay, heard, start):
    part = [Arrival(one.at - start, one.frames) for one in heard if one.at >= start]
    assert replay(part)["colas"] >= 2
    for cut in (part[1:], part[: 4 * start]):
        assert replay(cut)["differences"] == []


def test_settings_come_from_health_or_from_a_file(replay, heard, tmp_path):
    untold = changed(heard, "health", lambda health: health | {"settings": None})
    outcome = replay(untold)
    assert not outcome["identical"] and "does not publish its settings" in outcome["notes"][0]
    (tmp_path / "monitor.toml").write_text("clear_count = 2\nred = 1e-3\n")
    assert replay(untold, "--config", tmp_path / "monitor.toml")["identical"]


def test_a_monitor_that_starts_again_is_replayed_afresh(replay):
    first, second = list(traffic(seconds=7)), [Arrival(one.at + 10, one.frames) for one in traffic(name="m")]
    second = changed(second, "cola", lambda cola: cola | {"id": f"again {cola['id']}"})
    outcome = replay([*first, *second])
    assert (outcome["identical"], outcome["colas"]) == (True, 5)


def test_estimates_alone_give_decisions(replay, heard):
    outcome = replay(one for one in heard if one.kind == "nav")
    assert (
        outcome["decisions"][0]["state"] == "raised" and outcome["risks"] == 0 and "No monitor" in outcome["notes"][0]
    )


def test_the_version_2_sample_opens_cut_anywhere_and_from_a_stream():
    data = (FORMATS / "recording-v2.rec").read_bytes()
    recording = Recording("-", io.BytesIO(data))
    whole = list(recording.arrivals())
    assert recording.complete and {"nav", "risk", "cola", "health", "camera"} <= {arrival.kind for arrival in whole}
    for size in range(1, len(data), 97):
        cut = Recording("-", io.BytesIO(data[:size]))
        arrivals = list(cut.arrivals())
        assert is_recording(data[:size]) and arrivals == whole[: len(arrivals)] and not cut.complete
    assert len(arrivals) >= len(whole) - 1
