"""Ctrl-C ends a command quietly, whenever it comes. This module must import next to nothing, to be there in time."""

from __future__ import annotations

import _thread
import signal
import sys
import time

TYPE_CHECKING = False  # `typing` is slow to import
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

KILLED_BY = 128  # a shell reports death by signal N as 128 + N
_RETRY = 0.01  # s


def interruptible(command: Callable[[Sequence[str] | None], int], argv: Sequence[str] | None) -> int:
    """Run a command that does its own importing. Ctrl-C unwinds it, and gives status 130 with no traceback.

    Catching KeyboardInterrupt is not enough: an extension that is loading turns it into ImportError, and in a
    finaliser, which every import runs, Python prints it and carries on.
    """
    interrupted = False
    report = sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def unraisable(lost: sys.UnraisableHookArgs) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            _thread.start_new_thread(_interrupt_again, ())
        else:
            report(lost)

    ours = False
    try:
        sys.unraisablehook = unraisable
        ours = _take_over(interrupt)
        return command(argv)
    except BaseException as error:
        if interrupted or isinstance(error, KeyboardInterrupt):
            return KILLED_BY + signal.SIGINT
        raise
    finally:
        sys.unraisablehook = report
        if ours and signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _take_over(handler: Callable[..., None]) -> bool:
    """Not where the signal is ignored or is someone else's, nor outside the main thread."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return False
    try:
        signal.signal(signal.SIGINT, handler)
    except ValueError:
        return False
    return True


def _interrupt_again() -> None:
    time.sleep(_RETRY)
    _thread.interrupt_main()
