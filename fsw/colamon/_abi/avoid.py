"""The burn search's part of the C interface."""

from enum import IntEnum

from .records import NAV, OPTIONS
from .schema import Constant, Field, Function, Parameter, Struct, Subject

# The search's own memory: bytes = neighbours * (PER_NEIGHBOUR + max_segments * PER_SEGMENT).
PER_NEIGHBOUR = 1536
PER_SEGMENT = 208


class Outcome(IntEnum):
    """Zero is `NONE`, so that a record nobody filled in advises nothing."""

    NONE = 0
    FOUND = 1
    NOT_NEEDED = 2
    BEST_EFFORT = 3


class Standing(IntEnum):
    """How one neighbour stands after the advised burn. From `STALE` on, its assessment cannot vouch for it."""

    UNKNOWN = 0
    SAFE = 1
    UNSAFE = 2
    STALE = 3
    REFUSED = 4
    DISTRUSTED = 5
    MODEL_RANGE = 6
    DILUTED = 7


AVOID_SETTINGS = Struct(
    "colamon_avoid_settings",
    "What a burn must achieve, and may cost. Start from colamon_default_avoid_settings.",
    Field("avoid_target", "double", "the greatest wpc + wpc_error against each neighbour"),
    Field("avoid_lookahead", "double", "horizons over which the target must hold"),
    Field("burn_lead", "double", "s: from the newest estimate to the earliest burn"),
    Field("burn_window", "double", "s: how much later than that the burn may be"),
    Field("burn_error", "double", "execution error on each axis, one sigma, as a share of the burn's size"),
    Field("max_burn", "double", "m/s"),
    Field("find_latest", "int32_t", "1 to compute t_latest as well"),
    Field("reserved", "int32_t", "zero"),
)

NEIGHBOUR = Struct(
    "colamon_neighbour",
    "An estimate that has the burner as its chief or its deputy.",
    Field("nav", NAV, "not read if `doubt` is REFUSED"),
    Field("burner_is_chief", "int32_t", "1 if the burner is the chief, 0 if it is the deputy"),
    Field("doubt", "int32_t", "0, or the Standing that the caller knows: STALE, REFUSED or DISTRUSTED"),
)

VERDICT = Struct(
    "colamon_verdict",
    "One neighbour after the advised burn, over the lookahead. The numbers are NaN if it was not assessed.",
    Field("wpc", "double", "probability of contact"),
    Field("wpc_error", "double", "its absolute error"),
    Field("miss_distance", "double", "m: the least distance, at 99.73%"),
    Field("standing", "int32_t", "a Standing"),
    Field("status", "int32_t", "a Status: why the core refused the estimate, or OK"),
)

ADVICE = Struct(
    "colamon_advice",
    "A burn, and what it achieves. Only FOUND claims that it is safe. Without a burn, `dv` is zero.",
    Field("t", "double", "s: on the mission clock"),
    Field("dv", "double", "m/s: the burner's own, in the Hill frame of the first estimate that is assessed", (3,)),
    Field("sigma", "double", "m/s: execution error on each axis, one sigma"),
    Field("wpc", "double", "the greatest wpc + wpc_error of the neighbours assessed; NaN if none was"),
    Field("t_latest", "double", "s: about the last time at which max_burn suffices; NaN unless asked for and FOUND"),
    Field("outcome", "int32_t", "an Outcome"),
    Field("holds", "int32_t", "1 if the burn, or the lack of one, meets the target against every neighbour assessed"),
)

_GIVEN = (
    Parameter("options", OPTIONS, "in"),
    Parameter("settings", AVOID_SETTINGS, "in"),
    Parameter("neighbours", NEIGHBOUR, "in[]"),
    Parameter("count", "int64_t"),
    Parameter("workspace", "void", "out[]"),
    Parameter("workspace_bytes", "int64_t"),
)
_MEMORY = (Parameter("memory", "void", "out[]"), Parameter("memory_bytes", "int64_t"))
_ANSWER = (Parameter("advice", ADVICE, "out"), Parameter("verdicts", VERDICT, "out[]"))

DEFAULT_AVOID_SETTINGS = Function(
    "colamon_default_avoid_settings",
    "avoid.advise.set_defaults",
    "int32_t",
    (Parameter("settings", AVOID_SETTINGS, "out"),),
    "Fill in the default settings of the burn search. Returns a Status.",
)
AVOID_BYTES = Function(
    "colamon_avoid_bytes",
    "avoid.advise.memory_bytes",
    "int64_t",
    (*_GIVEN[:2], Parameter("count", "int64_t")),
    "The size of the search's own memory for this many neighbours, or 0 if the arguments are not usable.",
)
FIND_BURN = Function(
    "colamon_avoid",
    "avoid.advise.avoid",
    "int32_t",
    (*_GIVEN, *_MEMORY, *_ANSWER),
    "Find the least burn that is safe against all neighbours, and give a verdict on each. The workspace is that of "
    "colamon_assess_nav; `memory` is apart from it, and neither keeps anything between calls. Returns a Status, which "
    "is OK even if estimates are refused.",
)
RECHECK_BURN = Function(
    "colamon_recheck_advice",
    "avoid.advise.recheck",
    "int32_t",
    (*_GIVEN, *_ANSWER),
    "Judge earlier advice against new estimates, mostly in two assessments of each. If no burn is needed any more, "
    "`dv` becomes zero. Otherwise the burn is kept, and `holds` is 0 if it is too late, no longer enough, or "
    "planned already: then search again. Returns a Status.",
)

AVOID = Subject(
    (
        Constant(
            "AVOID_BYTES(max_segments, count)",
            f"((int64_t)(count) * ({PER_NEIGHBOUR} + (int64_t)(max_segments) * {PER_SEGMENT}))",
            "What colamon_avoid_bytes returns, as a constant to size a static array.",
        ),
    ),
    (Outcome, Standing),
    (AVOID_SETTINGS, NEIGHBOUR, VERDICT, ADVICE),
    (DEFAULT_AVOID_SETTINGS, AVOID_BYTES, FIND_BURN, RECHECK_BURN),
)
