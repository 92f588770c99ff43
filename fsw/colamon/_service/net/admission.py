"""Which CURVE keys the bus lets in, at which side."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

import zmq

from colamon._service import host
from colamon._service.net import curve, sockets

PUBLISH, LISTEN = "publish", "listen"  # the domains of authentication: the frontend's and the backend's


def options(key: str | None, domain: str) -> dict[int, Any]:
    """For one side of the bus. With the domain enforced, a missing authenticator refuses all instead of none."""
    if not key:
        return {}
    return {**curve.server_options(key), zmq.ZAP_DOMAIN: domain.encode(), zmq.ZAP_ENFORCE_DOMAIN: 1}


class _Keys:
    """A key given both ways only listens, so that one can be singled out of a folder."""

    def __init__(self, allow: list[str], listen: list[str]) -> None:
        self._listeners = curve.allowed_keys(listen)
        self._publishers = curve.allowed_keys(allow) - self._listeners
        self._logs = {True: host.RareLog(), False: host.RareLog()}

    def callback(self, domain: str, key: bytes) -> bool:
        listener = key in self._listeners
        if key in self._publishers or (listener and domain == LISTEN):
            return True
        who = "a publisher whose key may only listen" if listener else "a client whose key is not allowed"
        self._logs[listener].warn(time.monotonic(), "refused %s: %s", who, key.decode())
        return False


@contextlib.contextmanager
def authenticator(context: zmq.Context[sockets.Socket], allow: list[str], listen: list[str]) -> Iterator[None]:
    if not allow:
        yield
        return
    from zmq.auth.thread import ThreadAuthenticator  # imports asyncio, which is large

    keys, thread = _Keys(allow, listen), ThreadAuthenticator(context)
    for domain in (PUBLISH, LISTEN):
        thread.configure_curve_callback(domain, keys)
    thread.start()
    try:
        yield
    finally:
        thread.stop()
