"""`colamon info`."""

from __future__ import annotations

import argparse
import json
from typing import Any

import colamon
from colamon._service.formats import configuration, wire


def add_parser(subparsers: Any) -> None:
    summary = "show the version, the compiled core in use and the size of its workspace"
    parser = subparsers.add_parser("info", help=summary, description=summary)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--config", metavar="FILE", help="size the workspace for this configuration")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._abi.targets import HEADER, best_target
    from colamon._library.assessor import Assessor

    target = best_target()
    facts = {
        "version": colamon.__version__,
        "wire_version": wire.VERSION,
        "core_library": str(target.library),
        "core_object": str(target.object_file),
        "c_header": str(HEADER),
        "architecture": target.arch,
        "cpu_target": target.cpu,
        "workspace_bytes": Assessor(**vars(configuration.load(args.config).settings)).workspace_bytes,
    }
    print(json.dumps(facts) if args.json else "\n".join(f"{key:<16} {value}" for key, value in facts.items()))
    return 0
