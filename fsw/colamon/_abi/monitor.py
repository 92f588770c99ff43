"""The monitor's part of the C interface."""

from .avoid import NEIGHBOUR, VERDICT
from .monitor_records import (
    ALERT,
    BURNER,
    CONFIG,
    COUNTS,
    HEALTH,
    MESSAGE,
    PAIR_HEALTH,
    SOURCE,
    TRIGGER,
    Clock,
    Doubt,
    Kind,
    Pending,
    Reason,
    Spelling,
)
from .records import NAV, RISK, SETTINGS
from .schema import Constant, Function, Parameter, Subject

# The block's size beside the workspace and the search's memory. The core checks when it is built that it fits.
FIXED = 1024
PER_PAIR = 3328
PER_WAITING = 1280
PER_BURNER = 128
PER_NEIGHBOUR = NEIGHBOUR.dtype.itemsize + VERDICT.dtype.itemsize + 8

_BLOCK, _READ_BLOCK = Parameter("monitor", "void", "out[]"), Parameter("monitor", "void", "in[]")
_SOURCE, _NOW = Parameter("source", SOURCE, "in"), Parameter("now", "double")
_MESSAGE = Parameter("message", MESSAGE, "out")


def _function(name: str, kernel: str, doc: str, *parameters: Parameter, result: str = "int32_t") -> Function:
    return Function(f"colamon_{name}", f"monitor.{kernel}", result, parameters, doc)


_FUNCTIONS = (
    _function(
        "trigger_update",
        "evidence.trigger.update",
        "Advance a pair's trigger by one assessment. Returns an Event.",
        Parameter("settings", SETTINGS, "in"),
        Parameter("risk", RISK, "in"),
        Parameter("trigger", TRIGGER, "out"),
    ),
    _function(
        "default_monitor_config",
        "setup.set_defaults",
        "Fill in the default configuration, for one pair and no advice. Returns a Status.",
        Parameter("config", CONFIG, "out"),
    ),
    _function(
        "monitor_bytes",
        "setup.block_bytes",
        "The size of block that this configuration needs, or 0 if it is not usable.",
        Parameter("config", CONFIG, "in"),
        result="int64_t",
    ),
    _function(
        "monitor_init",
        "setup.initialise",
        "Start a monitor in a block that is aligned to 8 bytes. It holds no pointer, so it may be copied. `burners` "
        "are in order of preference. Returns a Status. Given a block that was not started, the other functions do "
        "nothing, and return BAD_POINTER as a Status, INTERNAL as a Reason, and otherwise 0.",
        _BLOCK,
        Parameter("bytes", "int64_t"),
        Parameter("config", CONFIG, "in"),
        Parameter("burners", BURNER, "in[]"),
    ),
    _function(
        "monitor_expect",
        "setup.expect",
        "Name a pair that must report. Returns a Reason.",
        _BLOCK,
        _SOURCE,
    ),
    _function(
        "monitor_restore",
        "setup.restore",
        "Raise a saved trigger again, before the first estimate. Returns a Reason.",
        _BLOCK,
        Parameter("alert", ALERT, "in"),
        Parameter("name_bytes", "int64_t"),
    ),
    _function(
        "monitor_offer",
        "running.offer",
        "Check an estimate and queue it. Returns a Reason, which is NONE if it will be answered with its risk. "
        "`message` may hold a refusal to publish; its risk's status is set even if it does not.",
        _BLOCK,
        _SOURCE,
        Parameter("nav", NAV, "in"),
        _MESSAGE,
    ),
    _function(
        "monitor_refuse",
        "running.refuse",
        "Count an estimate that the caller could not decode, and have it answered; t may be NaN. Returns a Reason.",
        _BLOCK,
        _SOURCE,
        Parameter("t", "double"),
        Parameter("reason", "int32_t"),
        _MESSAGE,
    ),
    _function(
        "monitor_ack",
        "running.acknowledge",
        "Stop repeating a trigger. Returns 1 if a raised trigger has this id.",
        _BLOCK,
        Parameter("id", "int64_t"),
    ),
    _function(
        "monitor_tick",
        "running.tick",
        "Set the BUS clock, after the estimates that wait. Offer nothing more before the TOCK. Returns a Reason.",
        _BLOCK,
        Parameter("t", "double"),
    ),
    _function(
        "monitor_reset",
        "running.reset",
        "Forget all pairs, triggers and ticks, after the estimates that wait. Offer nothing more before the RESET. "
        "Returns a Reason.",
        _BLOCK,
    ),
    _function(
        "monitor_advance",
        "running.advance",
        "Let the steady clock move on. Call it about ten times a second, under either Clock. Returns a Pending.",
        _BLOCK,
        _NOW,
    ),
    _function(
        "monitor_next",
        "running.next_message",
        "Hand back the next message, for at most one assessment or one spacecraft's advice. Returns a Kind, which may "
        "be NONE while work is still pending.",
        _BLOCK,
        _NOW,
        _MESSAGE,
    ),
    _function(
        "monitor_health",
        "setup.report",
        "Fill in the monitor's health. Returns a Status.",
        _READ_BLOCK,
        Parameter("health", HEALTH, "out"),
    ),
    _function(
        "monitor_pairs",
        "setup.report_pairs",
        "Fill in the health of up to `count` pairs, with the triggers to save. Returns how many it filled in.",
        _READ_BLOCK,
        _NOW,
        Parameter("pairs", PAIR_HEALTH, "out[]"),
        Parameter("count", "int64_t"),
        result="int64_t",
    ),
    _function(
        "monitor_assume",
        "setup.assume",
        "Take this risk for the next estimate that is served, in place of assessing it. Returns a Status.",
        _BLOCK,
        Parameter("risk", RISK, "in"),
    )._replace(public=False),
    _function(
        "read_plain_nav",
        "plain.read",
        "Fill `nav` from a msgpack frame, and return 1, if the frame is plain. `found` gets five numbers: where the "
        "chief's name starts and ends, the same for the deputy's, and seq.",
        Parameter("frame", "void", "in[]"),
        Parameter("bytes", "int64_t"),
        Parameter("nav", NAV, "out"),
        Parameter("found", "int64_t", "out[]"),
    )._replace(public=False),
)

MONITOR = Subject(
    (
        Constant(
            "MONITOR_BYTES(max_pairs, depth, max_segments)",
            f"\\\n    ({FIXED} + (int64_t)(max_pairs) * ({PER_PAIR} + (depth) * {PER_WAITING})"
            " + COLAMON_NAV_WORKSPACE_BYTES(max_segments))",
            "What colamon_monitor_bytes returns without burners, as a constant to size a static array.",
        ),
        Constant(
            "MONITOR_ADVICE_BYTES(burner_count, max_neighbours, max_segments)",
            f"\\\n    ((int64_t)(burner_count) * {PER_BURNER} + (int64_t)(max_neighbours) * {PER_NEIGHBOUR}"
            " + COLAMON_AVOID_BYTES(max_segments, max_neighbours))",
            "What burners add to that.",
        ),
    ),
    (Clock, Doubt, Spelling, Reason, Kind, Pending),
    (TRIGGER, CONFIG, BURNER, SOURCE, ALERT, MESSAGE, PAIR_HEALTH, COUNTS, HEALTH),
    _FUNCTIONS,
)
