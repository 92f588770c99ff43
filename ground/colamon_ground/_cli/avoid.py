"""`colamon avoid`: the least burn that makes one spacecraft safe, from estimates in files."""

from __future__ import annotations

import argparse

from colamon._abi.limits import AVOID_RANGES
from colamon_ground._cli._inputs import add_input_options, open_inputs

_SETTINGS = {
    "avoid_target": ("WPC", "the greatest WPC, with its error, against each neighbour"),
    "avoid_lookahead": ("HORIZONS", "for how long the target must hold"),
    "burn_lead": ("SECONDS", "from the newest estimate to the earliest burn"),
    "burn_window": ("SECONDS", "how much later than that the burn may be"),
    "burn_error": ("SHARE", "the sigma on each axis, as a share of the burn's size"),
    "max_burn": ("M/S", "the greatest burn"),
}


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "avoid",
        help="find the least burn that is safe against every neighbour",
        description="Find the least burn of one spacecraft that is safe against the newest estimate of each neighbour.",
        epilog="Options override the file, and the file overrides the configuration. "
        "Exits 0 whatever the advice, and 2 if any input was bad.",
    )
    add = parser.add_argument
    add("--burner", required=True, metavar="NAME", help="the spacecraft that burns: a chief or a deputy")
    add("--json", action="store_true", help="print one JSON object, and nothing else")
    add("--plot", metavar="OUT", help="draw the paths and the risk, with and without the burn, to .png, .pdf or .svg")
    add = parser.add_argument_group("the burn").add_argument
    for name, (metavar, meaning) in _SETTINGS.items():
        default = AVOID_RANGES[name].default
        add(f"--{name.replace('_', '-')}", type=float, metavar=metavar, help=f"{meaning} (default: {default:g})")
    add_input_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import dataclasses

    from colamon._cli import BAD_INPUT
    from colamon_ground._avoid.advise import advise
    from colamon_ground._files.outputs import check_outputs

    check_outputs(args, "plot")
    inputs = open_inputs(args)
    given = {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}
    settings = dataclasses.replace(inputs.settings, **given)
    return 0 if advise(inputs.estimates(), args.burner, settings, args.json, args.plot) else BAD_INPUT
