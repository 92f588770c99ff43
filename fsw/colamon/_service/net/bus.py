"""The bus: an XSUB/XPUB proxy, with CURVE and lists of keys if asked."""

from __future__ import annotations

import contextlib
import sys
import threading
import time

import zmq

from colamon._service import host
from colamon._service.net import admission, sockets
from colamon._service.net.subscribers import Subscribers

QUEUE_LENGTH = 25_000  # messages for each subscriber: some 16 MB of estimates, so that a burst is not cut short
_ZERO_COPY_RECV = 10  # libzmq's context option; with it on, a queued message can hold 8 KiB however short it is
_WAKE_PERIOD = 0.02  # s between looks at the queues; at a gigabyte a second they grow by 20 MB meanwhile


def serve(
    frontend: str,
    backend: str,
    stop: host.StopRequest,
    *,
    key: str | None = None,
    allow: list[str] | None = None,
    listen: list[str] | None = None,
    insecure: bool = False,
) -> int:
    """Forward messages until asked to stop. Prints `ready FRONTEND BACKEND` once bound."""
    check_access({"--frontend": frontend, "--backend": backend}, key, allow, insecure, listen)
    front_options = admission.options(key, admission.PUBLISH)
    # Verbose, so that a publisher learns of every subscriber and not only the first.
    back_options = {**admission.options(key, admission.LISTEN), zmq.SNDHWM: QUEUE_LENGTH, zmq.XPUB_VERBOSER: 1}
    context: zmq.Context[sockets.Socket] = zmq.Context()
    with contextlib.suppress(zmq.ZMQError):  # an old libzmq lacks it
        context.set(_ZERO_COPY_RECV, 0)
    with admission.authenticator(context, allow or [], listen or []):
        front = sockets.open_socket(context, zmq.XSUB, {**front_options, zmq.SNDHWM: QUEUE_LENGTH})
        back = sockets.open_socket(context, zmq.XPUB, back_options)
        subscribers = Subscribers(back)
        sockets.attach(front, frontend, "--frontend", bind=True)
        sockets.attach(back, backend, "--backend", bind=True)
        bound = [side.get_string(zmq.LAST_ENDPOINT) for side in (front, back)]
        proxy = threading.Thread(target=_forward, args=(front, back), daemon=True)
        proxy.start()
        host.write_line(sys.stdout, " ".join(["ready", *bound]))
        _supervise(proxy, subscribers, stop)
    subscribers.close()
    context.term()
    return 0 if stop.requested else 1


def check_access(
    endpoints: dict[str, str], key: str | None, allow: list[str] | None, insecure: bool, listen: list[str] | None = None
) -> None:
    """Refuse a bus that strangers could join, unless that was asked for in so many words."""
    if listen and not (key and allow):
        raise ValueError("--listen: give --key and --allow too; only CURVE tells a listener from a publisher")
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


def _supervise(proxy: threading.Thread, subscribers: Subscribers, stop: host.StopRequest) -> None:
    supervisor = host.Supervisor()
    supervisor.notify("READY=1")
    while proxy.is_alive() and not stop.requested:
        now = time.monotonic()
        subscribers.look(now)
        supervisor.feed(now)
        proxy.join(_WAKE_PERIOD)
    supervisor.notify("STOPPING=1")
