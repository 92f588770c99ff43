"""The bus: an XSUB/XPUB proxy, with CURVE and an allow-list if asked."""

from __future__ import annotations

import contextlib
import math
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import zmq

from colamon._service import host
from colamon._service.net import curve, sockets

QUEUE_LENGTH = 25_000  # messages for each subscriber: some 16 MB of estimates, so that a burst is not cut short
_ZERO_COPY_RECV = 10  # libzmq's context option; with it on, a queued message can hold 8 KiB however short it is
_DOMAIN = "bus"  # of authentication
_WAKE_PERIOD = 0.05  # s between looks for a stop request
_REFUSAL_LOG_PERIOD = 10.0  # s


def serve(
    frontend: str,
    backend: str,
    stop: host.StopRequest,
    *,
    key: str | None = None,
    allow: list[str] | None = None,
    insecure: bool = False,
) -> int:
    """Forward messages until asked to stop. Prints `ready FRONTEND BACKEND` once bound."""
    check_access({"--frontend": frontend, "--backend": backend}, key, allow, insecure)
    options: dict[int, Any] = {zmq.SNDHWM: QUEUE_LENGTH}
    if key:  # with the domain enforced, a missing authenticator refuses all instead of none
        options |= {**curve.server_options(key), zmq.ZAP_DOMAIN: _DOMAIN.encode(), zmq.ZAP_ENFORCE_DOMAIN: 1}
    context: zmq.Context[sockets.Socket] = zmq.Context()
    with contextlib.suppress(zmq.ZMQError):  # an old libzmq lacks it
        context.set(_ZERO_COPY_RECV, 0)
    with _authenticator(context, allow):
        front = sockets.open_socket(context, zmq.XSUB, options)
        # Verbose, so that a publisher learns of every subscriber and not only the first.
        back = sockets.open_socket(context, zmq.XPUB, {**options, zmq.XPUB_VERBOSER: 1})
        sockets.attach(front, frontend, "--frontend", bind=True)
        sockets.attach(back, backend, "--backend", bind=True)
        bound = [side.get_string(zmq.LAST_ENDPOINT) for side in (front, back)]
        proxy = threading.Thread(target=_forward, args=(front, back), daemon=True)
        proxy.start()
        host.write_line(sys.stdout, " ".join(["ready", *bound]))
        _supervise(proxy, stop)
    context.term()
    return 0 if stop.requested else 1


def check_access(endpoints: dict[str, str], key: str | None, allow: list[str] | None, insecure: bool) -> None:
    """Refuse a bus that strangers could join, unless that was asked for in so many words."""
    if bool(key) != bool(allow):
        raise ValueError("--key and --allow: give both, or any client would be let in")
    for label, endpoint in endpoints.items():
        if not (sockets.is_local(endpoint, label) or key or insecure):
            raise ValueError(
                f"{label}: {endpoint} is beyond loopback, where anyone could send estimates; "
                "give --key and --allow (see `colamon keys`), or --insecure"
            )


def _forward(front: sockets.Socket, back: sockets.Socket) -> None:
    with front, back, contextlib.suppress(zmq.ContextTerminated):
        zmq.proxy(front, back)


def _supervise(proxy: threading.Thread, stop: host.StopRequest) -> None:
    supervisor = host.Supervisor()
    supervisor.notify("READY=1")
    while proxy.is_alive() and not stop.requested:
        supervisor.feed(time.monotonic())
        proxy.join(_WAKE_PERIOD)
    supervisor.notify("STOPPING=1")


class _AllowList:
    def __init__(self, keys: frozenset[bytes]) -> None:
        self._keys = keys
        self._logged = -math.inf

    def callback(self, domain: str, key: bytes) -> bool:
        if key not in self._keys and time.monotonic() - self._logged >= _REFUSAL_LOG_PERIOD:
            self._logged = time.monotonic()
            host.log.warning("refused a client whose key is not allowed: %s", key.decode())
        return key in self._keys


@contextlib.contextmanager
def _authenticator(context: zmq.Context[sockets.Socket], allow: list[str] | None) -> Iterator[None]:
    if not allow:
        yield
        return
    from zmq.auth.thread import ThreadAuthenticator  # imports asyncio, which is large

    authenticator = ThreadAuthenticator(context)
    authenticator.configure_curve_callback(_DOMAIN, _AllowList(curve.allowed_keys(allow)))
    authenticator.start()
    try:
        yield
    finally:
        authenticator.stop()
