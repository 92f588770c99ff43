"""Programs that a test needs and the machine may lack."""

import os
import shutil

import pytest


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            lacking(f"{tool} is not installed")


def lacking(reason):
    """Skip, except under .ci/run, which installs everything."""
    (pytest.fail if os.environ.get("COLAMON_REQUIRE_TOOLS") else pytest.skip)(reason)
