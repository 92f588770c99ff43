"""The failures that `colamon-sim` reports as one line, without a traceback."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Something the user gave is wrong or missing. The command exits with status 2."""


class RunError(RuntimeError):
    """A run that had started could not be finished. The command exits with status 1."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}): in the source tree, run pip install -e '.[{extra}]'"
        ) from error
