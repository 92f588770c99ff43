"""The core's short cut for plain frames gives the library's record, or nothing."""

import ctypes
import random

import msgpack
import numpy as np
import pytest

from colamon._abi.records import NAV
from colamon._library.estimate import NavRecord, identify
from colamon._library.keys import unknown_keys
from colamon._library.native import core
from colamon._service.formats import wire

ODD = [
    None,
    True,
    "",
    "auto",
    "CW",
    b"x",
    [],
    {},
    [1.0],
    [[1.0] * 6] * 5,
    2**63,
    float("nan"),
    [{"t": 1, "dv": [0] * 3}],
]


def random_nav(rng):
    def number():
        return rng.choice([rng.gauss(0, 1), rng.choice([-1, 1]) * rng.getrandbits(rng.choice([3, 7, 8, 15, 31, 63]))])

    def numbers(count):
        return [number() for _ in range(count)]

    size = rng.choice([6, 9])
    lower = [numbers(row + 1) for row in range(size)]
    rows = [[lower[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)]
    cov = rng.choice([rows, [x for row in rows for x in row], [x for row in lower for x in row]])
    optional = {key: number() for key in ("hbr", "horizon", "mean_motion", "earth_angle")}
    optional |= {key: rng.choice([number(), numbers(3)]) for key in ("accel_tau", "process_noise")}
    optional |= {"seq": int(number()), "chief_state": numbers(6), "accel": numbers(3), "burns": []}
    optional |= {"dynamics": rng.choice(["cw", "kepler", "j2", "field"])}
    nav = {"v": 1, "chief": "é" * rng.choice([1, 40]), "deputy": "d", "t": number(), "state": numbers(6), "cov": cov}
    nav |= {key: value for key, value in optional.items() if rng.random() < 0.6}
    nav |= {"accel_sigma": rng.choice([number(), numbers(3)])} if "accel_tau" in nav else {}
    return dict(rng.sample(list(nav.items()), len(nav)))


def is_plain(frame):
    """Raises unless the two ways agree."""
    record, found, exact = np.ones(1, NAV.dtype), np.zeros(5, np.int64), np.frombuffer(frame, np.uint8).copy()
    if not core().colamon_read_plain_nav(exact.ctypes.data, exact.size, record.ctypes.data, found.ctypes.data):
        return False
    nav, expected = wire.decode(frame), NavRecord()
    expected.fill(nav)
    names = [frame[start:end].decode(errors="surrogateescape") for start, end in found[:4].reshape(2, 2)]
    assert (*names, found[4]) == identify(nav) and unknown_keys(nav) == []
    assert record.tobytes() == ctypes.string_at(expected.address, NAV.dtype.itemsize)
    return True


def test_every_usual_shape_is_plain():
    rng = random.Random(0)
    assert all(is_plain(msgpack.packb(random_nav(rng))) for _ in range(400))


@pytest.mark.parametrize("count", [3000, pytest.param(300_000, marks=pytest.mark.slow)])
def test_a_damaged_frame_is_read_as_the_library_reads_it_or_is_left_to_it(count):
    rng, outcomes = random.Random(1), []
    navs = [random_nav(rng) for _ in range(count // 30)]
    for _ in range(count):
        nav = dict(rng.choice(navs))
        key = rng.choice([*nav, "note"])
        match rng.randrange(4):
            case 0:
                frame = msgpack.packb(nav | {key: rng.choice(ODD)})
            case 1:
                frame = msgpack.packb({name: value for name, value in nav.items() if name != key})
            case _:
                frame = msgpack.packb(nav)
                at = rng.randrange(len(frame) + 1)
                frame = frame[:at] + rng.randbytes(rng.choice([0, 1, 1, 1])) + frame[at + rng.choice([1, 1, 1, 999]) :]
        outcomes.append(is_plain(frame))
    assert 0.1 < np.mean(outcomes) < 0.9
