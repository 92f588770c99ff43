"""Finds the subcommand, runs it, and turns its failures into one line and an exit status."""

import argparse
import contextlib
import importlib
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence

from colamon._abi.targets import CoreUnavailableError
from colamon_sim._errors import InputError, RunError

SUBCOMMANDS = ("demo", "run", "campaign", "replay", "verify")

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_SIGNAL = 128  # plus the signal's number, as shells have it

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Stopped(KeyboardInterrupt):
    """Raised by a signal, so that children are ended and files closed on the way out."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="colamon-sim", description="Fly simulated formations against the real monitor."
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in SUBCOMMANDS:
        importlib.import_module(f"{__package__}.{name}").add_parser(subparsers)
    return parser


def run(argv: Sequence[str] | None) -> int:
    args = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the terminal's encoding
    try:
        with _unwinding_on_signals():
            return int(args.run(args))
    except (InputError, RunError, CoreUnavailableError) as error:
        print(f"colamon-sim: {error}", file=sys.stderr)
        return EXIT_FAILED if isinstance(error, RunError) else EXIT_BAD_INPUT
    except _Stopped as stop:
        print(f"colamon-sim: stopped by {signal.Signals(stop.args[0]).name}", file=sys.stderr)
        return EXIT_SIGNAL + int(stop.args[0])
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails too
        return EXIT_SIGNAL + signal.SIGPIPE


@contextlib.contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        raise _Stopped(number)

    heeded = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    except Exception:
        if received:  # an extension module that is loading turns the stop into an ImportError
            raise _Stopped(received[0]) from None
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
