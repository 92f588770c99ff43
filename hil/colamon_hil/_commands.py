"""The subcommands of `colamon-hil`."""

import argparse
import math
import signal
import sys
from collections.abc import Sequence
from typing import Any

from colamon._abi.targets import ARCHES, CoreUnavailableError
from colamon._cli import BAD_INPUT, KILLED_BY
from colamon_hil._checking.check import check
from colamon_hil._checking.count import ARM_ARCHES, count
from colamon_hil._rig.processes import ChildError
from colamon_hil._traffic.bench import bench
from colamon_hil._traffic.faults import FAULTS
from colamon_hil._traffic.soak import Plan, soak
from colamon_hil._traffic.station import Access
from colamon_hil._units import SERVICES, unit
from colamon_hil._verdict import SetupError, Verdict

FAILED = 1
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def _positive(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number, not {text!r}")


def _count(text: str) -> int:
    return math.ceil(_positive(text))


def _span(text: str) -> float:
    return _positive(text[:-1]) * _SECONDS[text[-1]] if text[-1:] in _SECONDS else _positive(text)


def _fault_names(text: str) -> tuple[str, ...]:
    names = () if text == "none" else tuple(text.split(","))
    if unknown := [name for name in names if name not in FAULTS]:
        raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(FAULTS)}, or none")
    return names


def _chosen(kind: Any, args: argparse.Namespace) -> Any:
    return kind(*(getattr(args, name) for name in kind._fields))


def _add_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _add_monitor_options(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(**Access()._asdict(), deadline=Plan().deadline)
    parser.add_argument("--deadline", type=_positive, metavar="S", help="for each round trip (%(default)g)")
    add = parser.add_argument_group("which monitor", "By default, a bus and a monitor are started here.").add_argument
    add("--pub", "--frontend", metavar="EP", help="a running bus's frontend")
    add("--sub", "--backend", metavar="EP", help="its backend")
    add("--key", metavar="FILE", help="this client's .key_secret file, for a bus with CURVE")
    add("--bus-key", metavar="FILE", help="the bus's .key file")
    add("--config", metavar="FILE", help="for the monitor that is started here")
    add("--timeout", type=_positive, metavar="S", help="give up on a silent bus or monitor (%(default)g)")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="colamon-hil", description="Show that colamon works on a flight computer.")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    checking = _add_command(commands, "check", "run the reference cases on the compiled core")
    checking.add_argument("--arch", choices=ARCHES, help="under qemu, if it is not this machine's")
    checking.set_defaults(run=lambda args: check(args.arch, quick=args.quick))

    counting = _add_command(commands, "count", "count the instructions of an assessment on ARM, under qemu")
    counting.add_argument("--arch", choices=ARM_ARCHES, action="append", help="may be repeated (all three)")
    counting.set_defaults(run=lambda args: count(args.arch or ARM_ARCHES, quick=args.quick))
    for command in (checking, counting):
        command.add_argument("--quick", action="store_true", help="only a case or two of each kind")

    benching = _add_command(commands, "bench", "check a monitor's answers, and measure its round trip and highest rate")
    add = benching.add_argument
    add("--rate", type=_positive, default=50.0, metavar="HZ", help="estimates a second it must hold (%(default)g)")
    add("--duration", type=_span, default=5.0, metavar="T", help="at that rate, in s or as 10m (%(default)g)")
    _add_monitor_options(benching)
    benching.set_defaults(run=lambda args: bench(_chosen(Access, args), args.rate, args.duration, args.deadline))

    soaking = _add_command(commands, "soak", "run a monitor for long, with malformed messages and faults")
    soaking.set_defaults(**Plan()._asdict(), run=lambda args: soak(_chosen(Access, args), _chosen(Plan, args)))
    add = soaking.add_mutually_exclusive_group().add_argument
    add("--duration", type=_span, metavar="T", help="of traffic, in s or as 30m, 8h, 14d (%(default)g)")
    add("--messages", type=_count, metavar="N", help="send this many instead")
    add = soaking.add_argument
    add("--rate", type=_positive, metavar="HZ", help="messages a second (as fast as they are answered)")
    add("--faults", type=_fault_names, metavar="A,B", help=f"of {', '.join(FAULTS)}; or none (all that are possible)")
    add("--max-memory", type=_positive, metavar="MB", help="resident (%(default)g)")
    add("--max-growth", type=_positive, metavar="MB", help="after warm-up (%(default)g)")
    add("--seed", type=int, metavar="N", help="of the malformed messages (%(default)s)")
    _add_monitor_options(soaking)

    summary = "print a systemd unit that runs this installation"
    commands.add_parser("unit", help=summary, description=summary).add_argument("service", choices=SERVICES)
    return parser


def run(argv: Sequence[str] | None) -> int:
    args = build_parser().parse_args(argv)
    if args.command == "unit":
        print(unit(args.service), end="")
        return 0
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too ends the children
    try:
        verdict: Verdict = args.run(args)
    except (TimeoutError, ChildError, CoreUnavailableError) as error:
        verdict = Verdict(failures=[str(error)])
    except (SetupError, ValueError, OSError) as error:
        print(f"colamon-hil {args.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return KILLED_BY + signal.SIGINT
    finally:
        signal.signal(signal.SIGTERM, previous)
    print(verdict.as_json() if args.json else verdict.as_text())
    return FAILED if verdict.failures else 0
