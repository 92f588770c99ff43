"""The monitor's codes and records. Released values never change; new ones go at the end."""

from enum import IntEnum, IntFlag

from .avoid import ADVICE, AVOID_SETTINGS
from .records import OPTIONS, RISK
from .schema import Field, Struct

DEPTH = 8  # the most estimates that may wait for one pair: a short burst is no overload
STALE_AFTER = 5.0  # s, by default


class Clock(IntEnum):
    WALL = 0
    BUS = 1


class Doubt(IntFlag):
    """The monitor's own bits in a risk's flags."""

    TIME_JUMP = 1 << 16
    STALE = 1 << 17
    INCONSISTENT = 1 << 18
    MISSPELT_KEY = 1 << 19
    SHORT_HORIZON = 1 << 20


class Spelling(IntEnum):
    """What the caller's decoder made of an estimate's keys."""

    SOUND = 0
    DOUBTFUL = 1
    WRONG = 2


class Reason(IntEnum):
    """Why an estimate has no assessment."""

    NONE = 0
    MALFORMED = 1
    MISSING_FIELD = 2
    WRONG_SIZE = 3
    NON_FINITE = 4
    OUT_OF_RANGE = 5
    ASYMMETRIC = 6
    INDEFINITE = 7
    VERSION = 8
    CAPACITY = 9
    OVERSIZED = 10
    TABLE_FULL = 11
    DUPLICATE = 12
    OUT_OF_ORDER = 13
    STALE = 14
    INTERNAL = 15
    TOO_SOON = 16  # a tick or a reset is unfinished; nothing was counted


class Kind(IntEnum):
    NONE = 0
    RISK = 1
    COLA = 2
    ADVICE = 3
    HEALTH = 4
    TOCK = 5
    RESET = 6


class Pending(IntEnum):
    """What the next call of `colamon_monitor_next` would do."""

    NONE = 0
    WORK = 1
    MESSAGE = 2


TRIGGER = Struct(
    "colamon_trigger",
    "One pair's trigger. Zero it at the start.",
    Field("raised", "int32_t", "1 while the trigger is raised"),
    Field("reds", "int32_t", "red assessments in a row"),
    Field("calm", "int32_t", "assessments in a row that count toward clearing"),
)

CONFIG = Struct(
    "colamon_monitor_config",
    "A monitor's settings and capacities. Start from colamon_default_monitor_config.",
    Field("options", OPTIONS, "how to assess and when to trigger"),
    Field("avoid", AVOID_SETTINGS, "how to advise"),
    Field("stale_after", "double", "s: the age at which a pair goes unknown"),
    Field("first_id", "int64_t", "triggers are numbered from here; give each start a range of its own"),
    Field("max_name_bytes", "int64_t", "the table is full once its pairs' name_bytes add up to this; 0 for no limit"),
    Field("clock", "int32_t", "a Clock: whether `now` or the ticks age estimates"),
    Field("distrust", "int32_t", "1 if an inconsistent green is unknown"),
    Field("max_pairs", "int32_t", "the size of the pair table"),
    Field("depth", "int32_t", f"estimates that may wait for each pair, 1 to {DEPTH}"),
    Field("burner_count", "int32_t", "how many burners colamon_monitor_init is given; 0 for no advice"),
    Field("max_neighbours", "int32_t", "the most pairs of one burner that advice can vouch for"),
)

BURNER = Struct(
    "colamon_burner",
    "A spacecraft that may be told to burn.",
    Field("spacecraft", "int64_t", "its number"),
    Field("elsewhere", "int64_t", "1 if this monitor does not see all its pairs, and leaves its advice to another"),
)

SOURCE = Struct(
    "colamon_source",
    "Whose an estimate is, and when it came. Zero it first.",
    Field("chief", "int64_t", "spacecraft go by any numbers that the caller likes"),
    Field("deputy", "int64_t", "likewise"),
    Field("seq", "int64_t", "copied to the answer"),
    Field("arrived", "double", "s: on the caller's steady clock, which `now` is on too"),
    Field("tag", "int32_t", "the caller's own; copied to the answer"),
    Field("spelling", "int32_t", "a Spelling: DOUBTFUL is flagged, and WRONG makes a green unknown"),
    Field("name_bytes", "int64_t", "what the pair's names take in the caller's reports; may be 0"),
)

ALERT = Struct(
    "colamon_alert",
    "A trigger as it is announced, saved and restored. The numbers are the newest red's, or those that cleared it.",
    Field("id", "int64_t", "the same through repeats and clearing"),
    Field("chief", "int64_t", "as in colamon_source"),
    Field("deputy", "int64_t", "likewise"),
    *(field for name in ("t", "wpc", "kpc_peak", "t_peak", "t_limit") for field in RISK.fields if field.name == name),
)

MESSAGE = Struct(
    "colamon_message",
    "One thing that the monitor has to say. Only the members marked with its kind are set.",
    Field("kind", "int32_t", "a Kind"),
    Field("pending", "int32_t", "a Pending: call colamon_monitor_next until this is NONE"),
    Field("source", SOURCE, "RISK: the estimate's; `arrived` is NaN unless this call took it from the queue"),
    Field("risk", RISK, "RISK: its flags have Doubt bits too; with a `reason`, only `t` and `status` say more"),
    Field("reason", "int32_t", "RISK: a Reason"),
    Field("event", "int32_t", "COLA: an Event, NONE for a repeat; otherwise save the triggers before you publish"),
    Field("alert", ALERT, "COLA, ADVICE: the trigger"),
    Field("advice", ADVICE, "ADVICE: the burn"),
    Field("burner", "int64_t", "ADVICE: who is to make it"),
    Field("unverified", "int64_t", "ADVICE: how many neighbours it cannot vouch for; colamon_monitor_pairs names them"),
    Field("t", "double", "TOCK: the tick that is finished"),
)

PAIR_HEALTH = Struct(
    "colamon_pair_health",
    "How one pair stands.",
    Field("alert", ALERT, "names the pair; the rest holds only while it is raised, and is what to save"),
    Field("age", "double", "s: NaN before its first estimate or the first tick"),
    Field("level", "int32_t", "a Level: that of its last answer"),
    Field("flags", "uint32_t", "Flag and Doubt bits of that answer"),
    Field("reason", "int32_t", "a Reason, if that answer had one"),
    Field("raised", "int32_t", "1 while its trigger is raised"),
    Field("acknowledged", "int32_t", "1 once that has been acknowledged"),
    Field("swapped", "int32_t", "1 if it is raised and silent while the pair reports the other way round"),
    Field("standing", "int32_t", "a Standing each: in the last advice to its chief, and to its deputy", (2,)),
)

COUNTS = Struct(
    "colamon_counts",
    "Totals since the start.",
    Field("assessed", "int64_t", "estimates that were answered with their risk"),
    Field("shed", "int64_t", "estimates dropped under overload for a newer one"),
    Field("time_jumps", "int64_t", "steps back in a pair's time that were followed"),
    Field("inconsistent", "int64_t", "estimates that contradicted an earlier one's forecast"),
    Field("went_stale", "int64_t", "times that a pair fell silent"),
    Field("evicted", "int64_t", "long-silent pairs forgotten to make room"),
    Field("raised", "int64_t", "triggers"),
    Field("cleared", "int64_t", "triggers"),
    Field("searches", "int64_t", "searches for a burn"),
    Field("acks", "int64_t", "acknowledgements of a raised trigger"),
    Field("unmatched_acks", "int64_t", "other acknowledgements"),
    Field("ticks", "int64_t", "ticks finished"),
    Field("resets", "int64_t", "resets finished"),
    Field("rejected", "int64_t", "estimates, by Reason", (Reason.TOO_SOON.value,)),
)

HEALTH = Struct(
    "colamon_health",
    "How the monitor stands.",
    Field("counts", COUNTS, "totals"),
    Field("t", "double", "s: the last tick; NaN without one"),
    Field("pairs", "int64_t", "how many are in the table"),
    Field("waiting_pairs", "int64_t", "how many of them have estimates waiting"),
    Field("ticks_missing", "int64_t", "1 if estimates keep coming under the BUS clock, and ticks do not"),
)
