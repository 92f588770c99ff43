"""What the tests of the kit share: tools that may be absent, and running the command."""

import json
import os
import shutil
from pathlib import Path

import pytest

from colamon_hil._cli import main

ROOT = Path(__file__).parents[2]
HERE = Path(__file__).parent


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            lacking(f"{tool} is not installed")


def lacking(reason):
    """Skip, except under .ci/run, which installs everything."""
    (pytest.fail if os.environ.get("COLAMON_REQUIRE_TOOLS") else pytest.skip)(reason)


def need_built(target):
    if not target.object_file.exists():
        lacking(f"the {target.cpu} variant was not built")


def verdict(capsys, *arguments):
    """The JSON of a `colamon-hil` command, whose exit status must agree with it."""
    status = main([*map(str, arguments), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["verdict"]) == ((1, "fail") if result["failures"] else (0, "pass"))
    return result
