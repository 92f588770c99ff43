"""Measure everything, or the named parts, and print a Markdown table. Exits 1 if a target is missed."""

import argparse
import importlib
import os
import platform
import re
import sys
from pathlib import Path

PARTS = ("assessment", "gravity", "avoidance", "error_against_time", "exact_kpc", "logs", "service", "simulation")


def machine() -> str:
    import numpy

    from colamon._abi.targets import best_target

    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}; "
        f"the {best_target().cpu} core on one thread; Python {platform.python_version()}, NumPy {numpy.__version__}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part is named {min(unknown)}; choose from {', '.join(PARTS)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before NumPy loads
    print(f"{machine()}.\nThe methods are in docs/figures.md.\n\n| measure | result | target | |\n{'| --- ' * 4}|")
    missed = False
    for part in parts:
        for row in importlib.import_module(f"benchmarks.{part}").measure():
            verdict = "" if not row.target else "met" if row.met else "MISSED"
            print(f"| {row.measure} | {row.result} | {row.target} | {verdict} |", flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
