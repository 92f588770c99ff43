"""The `colamon-sim` command. Each subcommand is a module with `add_parser` and `run`."""

from __future__ import annotations

from colamon._cli import interruptible

TYPE_CHECKING = False  # whatever is imported here is imported before Ctrl-C is taken care of
if TYPE_CHECKING:
    from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    return interruptible(_run, argv)


def _run(argv: Sequence[str] | None) -> int:
    from colamon_sim._cli.dispatch import run

    return run(argv)
