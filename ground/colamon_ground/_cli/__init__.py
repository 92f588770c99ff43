"""The subcommands that join `colamon` through its entry point. Each is a module with `add_parser` and `run`."""

import importlib
import pkgutil
from typing import Any


def add_parser(subparsers: Any) -> None:
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__name__}.{module.name}").add_parser(subparsers)
