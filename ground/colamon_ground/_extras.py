"""Imports that only an optional extra provides."""

import importlib
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import the module, or raise a ValueError that names the extra to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ValueError(f"{purpose} needs {package}: in the source tree, run pip install -e '.[{extra}]'") from None
