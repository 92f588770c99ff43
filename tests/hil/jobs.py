"""Estimates as the records of the first release's C interface."""

import ctypes
from typing import NamedTuple

from colamon._abi.records import ESTIMATE
from colamon._library.estimate import NavRecord
from colamon._library.settings import Settings


class Job(NamedTuple):
    """The two records that go into `colamon_assess`."""

    settings: bytes
    estimate: bytes


def job(estimate, **settings):
    record = NavRecord()
    record.fill(estimate)
    return Job(
        Settings(**settings).record()["settings"].tobytes(), ctypes.string_at(record.address, ESTIMATE.dtype.itemsize)
    )
