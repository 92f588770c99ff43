"""The whole monitor as C flight software uses it: from static memory, and deciding as the service does."""

import ctypes
import math
import random
import re
import subprocess
import sys

import numpy as np
import pytest
from hil_support import ROOT, build, run, valgrind, without_allocator

from colamon._abi.avoid import Outcome
from colamon._abi.codes import Flag, Level, Status
from colamon._abi.monitor_records import MESSAGE, SOURCE, Doubt, Kind, Reason
from colamon._abi.records import NAV
from colamon._abi.targets import best_target
from colamon._library.estimate import NavRecord
from colamon._library.native import core
from colamon._service.formats.configuration import from_table
from colamon_hil._rig.processes import Rig
from colamon_sim._formats.recording import Recorder, Recording

EXAMPLE = ROOT / "examples/formation_monitor.c"
NAMES = ["c", "b", "a"]  # in the order of `burners`, so that a name's number is its rank
KEYS = {"burners": NAMES, "hbr": 10, "horizon": 3000, "stale_after": 35, "max_pairs": 6, "max_segments": 30}
KINDS = ["nav", "ack", "tick", "reset"]
INPUT = np.dtype([("kind", "i8"), ("id", "i8"), ("t", "f8"), ("source", SOURCE.dtype), ("nav", NAV.dtype)])
FLIGHT = ["raised", "burns", "cleared"]


def traffic(rng):
    """Two runs of three spacecraft, over a link that loses, delays, repeats and spoils. Ends each step with a tick."""
    for run_ticks in (45, 12):
        in_transit = []
        for t in range(0, 10 * run_ticks, 10):
            threat = {"state": [4, 25 - 0.0066 * t, 0, 0, -0.0066, 0]} if t < 200 else {}
            for chief, deputy, changes in (("a", "b", threat), ("a", "c", {}), ("b", "c", {})):
                nav = {"chief": chief, "deputy": deputy, "t": t, "state": [0, 200, 0, 0, 0, 0], "mean_motion": 0.0011}
                nav |= {"sigma": [0.02] * 3 + [2e-5] * 3, **changes} | rng.choice([{}] * 15 + [{"hbr": -1}])
                copies = 0 if deputy == "c" and 100 < t < 170 else rng.choice([0, 1, 1, 1, 1, 2])
                in_transit += [(t + rng.choice([0, 0, 0, 0, 10, 20]), nav) for _ in range(copies)]
            yield [("nav", nav) for when, nav in in_transit if when == t] + [("tick", {"t": t})]
        yield [("reset", {}), ("tick", {"t": -10})]


def record(path):
    """Fly the traffic against a real monitor on a real bus."""
    recorder, acks = Recorder(path, {"monitors": [{"name": "colamon", **KEYS}]}), []
    with Rig() as rig:
        client = rig.client(("risk", "cola", "advice", "tock"))
        rig.start_monitor(KEYS, clock="bus")
        client.sync()
        for step in traffic(random.Random(3)):
            recorder.write(*acks, *step)
            for kind, payload in acks + step:
                client.send(kind, payload)
            acks = []
            while (message := client.receive()).kind != "tock":
                recorder.write((message.kind, message.payload))
                acks += (
                    [("ack", {"id": message.payload["id"]})] if message.kind == "cola" and step[-1][1]["t"] > 80 else []
                )
            recorder.write((message.kind, message.payload))
    recorder.close()


def serial(payload):
    return int(payload["id"].rpartition("-")[2])


def as_input(kind, payload):
    record = np.zeros(1, INPUT)
    record["kind"], record["t"], record["id"] = (
        KINDS.index(kind),
        payload.get("t", 0),
        kind == "ack" and serial(payload),
    )
    if kind == "nav":
        nav = NavRecord()
        nav.fill(payload)
        record["nav"] = np.frombuffer(ctypes.string_at(nav.address, NAV.dtype.itemsize), NAV.dtype)
        record["source"]["chief"], record["source"]["deputy"] = (
            NAMES.index(payload[key]) for key in ("chief", "deputy")
        )
    return record.tobytes()


def as_printed(kind, payload):
    if kind == "tock":
        return [kind, payload["t"]]
    start = [kind, NAMES.index(payload["chief"]), NAMES.index(payload["deputy"]), payload["t"]]
    if kind == "cola":
        return [*start, payload["state"] == "cleared", serial(payload)]
    if kind == "advice":
        return [*start, Outcome[payload["status"].upper()], NAMES.index(payload["burner"]), *payload["dv"]]
    words, bits = [flag.upper() for flag in payload["flags"]], {**Flag.__members__, **Doubt.__members__}
    why = [0, Reason[words[0]]] if payload["wpc"] is None else [sum(bits[word] for word in words), 0]
    return [*start, Level[payload["level"].upper()], *why]


def by_step_and_pair(lines):
    """The order between pairs within a step is the one thing that may depend on wall time."""
    steps = np.cumsum([line[0] == "tock" for line in lines])
    return [
        line for _, line in sorted(zip(steps, lines, strict=True), key=lambda e: (e[0], e[1][0] != "tock", e[1][1:3]))
    ]


def test_on_a_recording_the_example_decides_as_the_service_did_and_allocates_nothing(tmp_path):
    record(tmp_path / "flight.rec")
    messages = list(Recording(tmp_path / "flight.rec").messages())
    setup = b"".join(part.tobytes() for part in from_table(KEYS | {"clock": "bus"}).records(6))
    inputs = b"".join(as_input(*message) for message in messages if message[0] in KINDS)
    output = run(without_allocator(tmp_path, EXAMPLE), "-", input=setup + inputs, text=False).stdout.decode()
    printed = [[kind, *map(float, numbers)] for kind, *numbers in map(str.split, output.splitlines())]
    assert by_step_and_pair(printed) == by_step_and_pair([as_printed(*m) for m in messages if m[0] not in KINDS])
    seen = {word for _, p in messages for word in (*p.get("flags", ()), p.get("state") == "cleared", p.get("status"))}
    assert {True, "stale", "out_of_range", "inconsistent", "found", "not_needed", "best_effort"} <= seen


def test_the_manual_builds_an_example_that_raises_burns_and_clears(tmp_path):
    colamon = f'colamon() {{ "{sys.executable}" -m colamon "$@"; }}\n'
    commands = re.search(r"```sh\n(.*?)```", (ROOT / "docs/monitor.md").read_text(), re.S)[1]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    strict = commands.replace("cc -O2", "cc -O2 -std=c99 -Wall -Wextra -Wpedantic -Werror")
    output = run("sh", "-ec", colamon + strict, cwd=tmp_path).stdout
    assert re.findall("|".join(FLIGHT), output) == FLIGHT and "180 assessed, 0 inconsistent" in output


def test_ten_thousand_estimates_through_the_whole_monitor_allocate_nothing(tmp_path):
    output = run(without_allocator(tmp_path, EXAMPLE), 56).stdout
    assert re.findall("|".join(FLIGHT), output) == FLIGHT * 56 and "10080 assessed" in output


@pytest.mark.slow
def test_the_whole_monitor_is_clean_under_valgrind(tmp_path):
    done = valgrind(tmp_path, EXAMPLE, 2, check=False)
    assert "0 errors" in done.stderr and "total heap usage: 0 allocs" in done.stderr, done.stderr


def test_the_header_sizes_the_block(tmp_path):
    lines = []
    for pairs, depth, burners, segments in [(1, 1, 0, 10), (6, 1, 3, 30), (500, 8, 32, 200)]:
        config = from_table({"burners": list(map(str, range(burners))), "max_segments": segments}).records(pairs)[0]
        config["depth"] = depth
        advice = f"COLAMON_MONITOR_ADVICE_BYTES({burners}, {config['max_neighbours'][0]}, {segments})" if burners else 0
        size = core().colamon_monitor_bytes(config.ctypes.data)
        lines.append(f'_Static_assert(COLAMON_MONITOR_BYTES({pairs}, {depth}, {segments}) + {advice} == {size}, "");')
    source = tmp_path / "sizes.c"
    source.write_text("\n".join(['#include "colamon.h"', *lines, "int main(void) { return 0; }"]))
    assert subprocess.run(build(tmp_path, source, best_target().object_file)).returncode == 0


class Block:
    """A monitor between guard bytes, in memory that held rubbish."""

    GUARD = 4096

    def __init__(self, rubbish, **members):
        self.config, self.burners = from_table(KEYS | {"clock": "bus"}).records(2)
        self.config["max_neighbours"] = 1
        for name, value in members.items():
            self.config[name] = value
        self.size = core().colamon_monitor_bytes(self.config.ctypes.data)
        self.memory = np.full(self.size + 2 * self.GUARD, rubbish, np.uint8)
        self.address, self.message = self.memory.ctypes.data + self.GUARD, np.zeros(1, MESSAGE.dtype)

    def start(self, shift=0, short=0):
        addresses = self.config.ctypes.data, self.burners.ctypes.data
        return core().colamon_monitor_init(self.address + shift, self.size - short, *addresses)

    def take(self, kind, payload):
        record = np.frombuffer(as_input(kind, payload), INPUT).copy()
        if kind == "nav":
            at = record["source"].ctypes.data, record["nav"].ctypes.data
            return core().colamon_monitor_offer(self.address, *at, self.message.ctypes.data)
        return (
            core().colamon_monitor_tick(self.address, payload["t"])
            if payload
            else core().colamon_monitor_reset(self.address)
        )

    def drain(self):
        while core().colamon_monitor_next(self.address, 0.0, self.message.ctypes.data) or self.message["pending"]:
            yield self.message.tobytes()


@pytest.mark.parametrize("depth", [1, 3])
def test_a_full_monitor_stays_in_its_block_and_no_answer_depends_on_what_that_held(depth):
    said = []
    for rubbish in (0x00, 0xFF):
        block = Block(rubbish, depth=depth)
        assert block.start() == Status.OK
        said.append([])
        for step in traffic(random.Random(4)):
            for kind, payload in step:
                block.take(kind, payload)
                said[-1] += block.drain() if kind != "nav" else []
        assert (block.memory[: block.GUARD] == rubbish).all() and (block.memory[-block.GUARD :] == rubbish).all()
    assert said[0] == said[1] and len(said[0]) > 100


def test_misuse_is_refused():
    block, nav = Block(0), next(nav for step in traffic(random.Random(0)) for kind, nav in step if kind == "nav")
    assert (block.take("nav", nav), block.take("tick", {"t": 0}), list(block.drain())) == (Reason.INTERNAL,) * 2 + ([],)
    assert (block.start(shift=4), block.start(short=1)) == (Status.BAD_POINTER, Status.SMALL_WORKSPACE)
    for members in ({"depth": 9}, {"max_pairs": 0}, {"stale_after": math.nan}, {"clock": 2}, {"burner_count": -1}):
        assert Block(0, **members).start() == Status.BAD_SETTINGS
    assert (block.start(), block.take("tick", {"t": math.inf}), block.take("tick", {"t": 0})) == (
        0,
        Reason.NON_FINITE,
        0,
    )
    assert block.take("nav", nav) == block.take("reset", {}) == Reason.TOO_SOON
    assert np.frombuffer(list(block.drain())[-1], MESSAGE.dtype)["kind"] == Kind.TOCK
    assert block.take("nav", nav) == Reason.NONE
