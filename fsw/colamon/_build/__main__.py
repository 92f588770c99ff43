"""Compile colamon's core. With COLAMON_BUILD_CACHE set to a folder, unchanged sources are not compiled again."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from .._abi.targets import ARCHES, LIBRARY_FOLDER, CoreUnavailableError, host_arch
from .link import ToolchainError
from .pipeline import build


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m colamon._build", description=__doc__)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--native", action="store_true", help="only the variant that this machine loads")
    which.add_argument("--arch", choices=ARCHES, help="build for this architecture (default: this machine's)")
    parser.add_argument("--output", type=Path, default=LIBRARY_FOLDER, help="the folder to fill (default: in place)")
    parser.add_argument("--checked", action="store_true", help="trap on any index out of bounds; for fuzzing")
    args = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            cache = Path(os.environ.get("COLAMON_BUILD_CACHE") or scratch)
            build(args.arch or host_arch(), args.output, cache, native=args.native, checked=args.checked)
    except (CoreUnavailableError, ToolchainError) as error:
        sys.exit(f"cannot build colamon's core: {error}")


if __name__ == "__main__":
    main()
