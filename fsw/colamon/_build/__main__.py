"""Compile colamon's core. Unchanged sources are not compiled again: see COLAMON_BUILD_CACHE in docs/deployment.md."""

import argparse
import importlib.util
import os
import sys
import tempfile
from pathlib import Path

from .._abi.targets import LIBRARY_FOLDER, LINUX_ARCHES, TARGETS, CoreUnavailableError, host_arch
from .link import ToolchainError
from .pipeline import build

_CHECKOUT = LIBRARY_FOLDER.parents[2]


def main() -> None:
    variants = {target.cpu: target for target in TARGETS}
    parser = argparse.ArgumentParser(prog="python -m colamon._build", description=__doc__)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--native", action="store_true", help="only the variant that this machine loads")
    add(
        "--also",
        nargs="+",
        choices=variants,
        default=[],
        metavar="CPU",
        help=f"that, and some of {', '.join(variants)}",
    )
    add("--arch", choices=LINUX_ARCHES, help="all that this architecture's wheel holds (default: this machine's)")
    parser.add_argument("--output", type=Path, default=LIBRARY_FOLDER, help="the folder to fill (default: in place)")
    parser.add_argument("--checked", action="store_true", help="trap on any index out of bounds; for fuzzing")
    args = parser.parse_args()
    if not importlib.util.find_spec("numba"):
        sys.exit("cannot build colamon's core without Numba: in a checkout, run `make variants`")
    only = [variants[cpu] for cpu in args.also] if args.native or args.also else None
    in_checkout = (_CHECKOUT / "hatch_build.py").exists() and os.access(_CHECKOUT, os.W_OK)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            cache = os.environ.get("COLAMON_BUILD_CACHE") or (_CHECKOUT / "build/cache" if in_checkout else scratch)
            build(args.arch or host_arch(), args.output, Path(cache), only=only, checked=args.checked)
    except (CoreUnavailableError, ToolchainError) as error:
        sys.exit(f"cannot build colamon's core: {error}")


if __name__ == "__main__":
    main()
