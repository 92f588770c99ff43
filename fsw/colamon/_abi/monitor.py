"""The monitor's part of the C interface."""

from .records import RISK, SETTINGS
from .schema import Field, Function, Parameter, Struct, Subject

TRIGGER = Struct(
    "colamon_trigger",
    "One pair's trigger. Zero it at the start.",
    Field("raised", "int32_t", "1 while the trigger is raised"),
    Field("reds", "int32_t", "red assessments in a row"),
    Field("calm", "int32_t", "assessments in a row that count toward clearing"),
)

MONITOR = Subject(
    structs=(TRIGGER,),
    functions=(
        Function(
            "colamon_trigger_update",
            "monitor.trigger.update",
            "int32_t",
            (
                Parameter("settings", SETTINGS, "in"),
                Parameter("risk", RISK, "in"),
                Parameter("trigger", TRIGGER, "out"),
            ),
            "Advance a pair's trigger by one assessment. Returns an Event.",
        ),
    ),
)
