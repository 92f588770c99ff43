"""The `colamon-hil` command. What is imported here is imported before Ctrl-C is taken care of."""

from __future__ import annotations

from colamon._cli import interruptible

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    return interruptible(_run, argv)


def _run(argv: Sequence[str] | None) -> int:
    from colamon_hil._commands import run

    return run(argv)
