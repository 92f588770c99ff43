"""`colamon-sim verify`: recompute the papers' results with the product's own code."""

import argparse
import json
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from colamon_sim._errors import InputError, require

if TYPE_CHECKING:
    from colamon_sim._verify._report import Check, Figure

PAPERS = ("mss", "indicators", "coppola", "bernstein", "modenini")
REASON_WIDTH = 100


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="recompute the five papers' results",
        description="Recompute the papers' tables and claims, and print published, computed and "
        "verdict for each. Exits 1 on a mismatch.",
    )
    parser.add_argument("--plot", metavar="DIR", type=Path, help="redraw the main figures as PNG")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    parser.add_argument("--paper", action="append", choices=PAPERS, help="check this paper only; may be repeated")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.plot:
        require("matplotlib", "plot", "verify --plot")
        _make_folder(args.plot)
    from colamon_sim import _verify
    from colamon_sim._verify._report import EXPLAINED, MISMATCH, REPRODUCED, Check, Figure

    rows: list[dict[str, str]] = []
    figures: list[Figure] = []
    for paper in dict.fromkeys(args.paper or PAPERS):
        found = list(_verify.findings(paper))
        checks = [item for item in found if isinstance(item, Check)]
        figures += [item for item in found if isinstance(item, Figure)]
        rows += [{"paper": paper, **check._asdict()} for check in checks]
        if not args.json:
            print(_table(_verify.PAPERS[paper][0], checks), flush=True)
    files = _draw(figures, args.plot) if args.plot else []

    counts = Counter(row["verdict"] for row in rows)
    if args.json:
        print(json.dumps({"v": 1, "ok": not counts[MISMATCH], "checks": rows, "figures": files}))
    else:
        if files:
            print(f"{len(files)} figures in {args.plot}")
        print(
            f"{len(rows)} checks: {counts[REPRODUCED]} reproduced, {counts[EXPLAINED]} not "
            f"reproduced for a stated reason, {counts[MISMATCH]} mismatched"
        )
    return 1 if counts[MISMATCH] else 0


def _table(title: str, checks: "list[Check]") -> str:
    rows = [("claim", "published", "computed", "verdict", ""), *checks]
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = [title]
    for row in rows:
        lines.append("  ".join(["", *map(str.ljust, row[:3], widths), row[3]]))
        lines += ["      " + line for line in textwrap.wrap(row[4], REASON_WIDTH)]
    return "\n".join(lines) + "\n"


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--plot: cannot make the folder {folder}: {error.strerror}") from error


def _draw(figures: "list[Figure]", folder: Path) -> list[str]:
    from colamon_sim._verify._draw import draw

    try:
        return [str(draw(figure, folder)) for figure in figures]
    except OSError as error:
        raise InputError(f"--plot: cannot write {error.filename}: {error.strerror}") from error
