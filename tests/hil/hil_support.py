"""What the tests of the kit share: variants that may be absent, and running the command."""

import json
from pathlib import Path

from tools import lacking, need

from colamon_hil._cli import main

__all__ = ["HERE", "ROOT", "lacking", "need", "need_built", "verdict"]

ROOT = Path(__file__).parents[2]
HERE = Path(__file__).parent


def need_built(target):
    if not target.object_file.exists():
        lacking(f"the {target.cpu} variant was not built: run `make variants`")


def verdict(capsys, *arguments):
    """The JSON of a `colamon-hil` command, whose exit status must agree with it."""
    status = main([*map(str, arguments), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["verdict"]) == ((1, "fail") if result["failures"] else (0, "pass"))
    return result
