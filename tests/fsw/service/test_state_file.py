import json
import os
import random
from pathlib import Path

import pytest
from service_cases import Bench, only

from colamon._service.formats import state_file

SAMPLE = Path(__file__).parents[2] / "formats/state-v1.json"


def test_a_version_1_file_opens():
    [trigger] = state_file.load(SAMPLE)
    assert (trigger["id"], trigger["deputy"], trigger["wpc"]) == ("5f0c2a9e41d7b368-1", "trail", 0.0113)


def test_a_restored_trigger_repeats_and_clears_under_its_old_id(tmp_path):
    [raised] = only("cola", Bench(run_id="first").fly(["urgent"]))[:1]
    state_file.save(tmp_path / "state", [raised])
    bench = Bench(state_file.load(tmp_path / "state"), run_id="second")
    assert only("cola", bench.wait(1.2)) == [raised]
    last = only("cola", bench.fly(["green"] * 5, start=1))[-1]
    assert (last["id"], last["state"]) == (raised["id"], "cleared")


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "state").write_text(json.dumps({"version": 2}))
    with pytest.raises(ValueError, match="has version 2, but this colamon reads 1"):
        state_file.load(tmp_path / "state")


def test_damage_is_always_noticed(tmp_path):
    rng, data, path = random.Random(0), SAMPLE.read_bytes().strip(), tmp_path / "state"
    flips = [data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :] for at in range(len(data))]
    for damaged in [*flips, *(data[:at] for at in range(len(data))), b"[]", b"null", b"[" * 10**5, bytes(99)]:
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="state"):
            state_file.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    triggers = state_file.load(SAMPLE)
    state_file.save(tmp_path / "state", triggers)
    monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
    with pytest.raises(OSError):
        state_file.save(tmp_path / "state", [])
    assert state_file.load(tmp_path / "state") == triggers
