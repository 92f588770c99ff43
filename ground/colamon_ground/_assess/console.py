"""Standard output and standard error: results, refusals, and a bar that keeps out of their way."""

import shutil
import sys
import time
from collections.abc import Callable

_PATIENCE = 0.5  # s before the bar appears
_REDRAW = 0.1  # s
_BAR = 30  # characters


class Console:
    def __init__(
        self, progress: Callable[[], float | None], *, spaced: bool, command: str = "assess", done: str = "assessed"
    ) -> None:
        self._progress, self._spaced = progress, spaced
        self._command, self._done = command, done
        self._printed = False
        self._bar_shown = False
        self._shares_screen = sys.stdout.isatty()
        self._began = time.monotonic()
        self._due = self._began + _PATIENCE if sys.stderr.isatty() else None

    def result(self, text: str, *, apart: bool = True) -> None:
        """A paragraph, or with `apart` false a line."""
        if self._shares_screen:
            self.clear_bar()
        if not text.isascii():
            encoding = sys.stdout.encoding or "utf-8"
            text = text.encode(encoding, "backslashreplace").decode(encoding)
        sys.stdout.write(f"\n{text}\n" if self._spaced and self._printed and apart else f"{text}\n")
        self._printed = True

    def complain(self, text: str) -> None:
        self.clear_bar()
        sys.stdout.flush()  # keeps the order when both streams go to one place
        print(f"colamon {self._command}: {text}", file=sys.stderr)

    def advance(self, count: int) -> None:
        """Draw the bar, if it is time. `count` is of the items done."""
        if self._due is None or (now := time.monotonic()) < self._due:
            return
        self._due, share = now + _REDRAW, self._progress()
        text = f"{count:,} {self._done}"
        if share is not None:
            share = min(max(share, 0.0), 1.0)
            left = f", {(now - self._began) * (1 - share) / share:.0f} s left" if share > 0.01 and count else ""
            text = f"[{'#' * round(_BAR * share):.<{_BAR}}] {share:4.0%}  {text if count else 'reading'}{left}"
        sys.stderr.write(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K")
        sys.stderr.flush()
        self._bar_shown = True

    def clear_bar(self) -> None:
        if self._bar_shown:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
            self._bar_shown = False
