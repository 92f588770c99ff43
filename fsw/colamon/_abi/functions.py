"""The functions that the core exports."""

from .instant import INDICATORS
from .records import ESTIMATE, POINT, RISK, SETTINGS, TRIGGER
from .schema import Function, Parameter

_SETTINGS = Parameter("settings", SETTINGS, "in")
_ASSESS = (
    _SETTINGS,
    Parameter("estimate", ESTIMATE, "in"),
    Parameter("workspace", "void", "out[]"),
    Parameter("workspace_bytes", "int64_t"),
    Parameter("risk", RISK, "out"),
)

FUNCTIONS = (
    Function("colamon_abi_version", "risk.settings.abi_version", "int32_t", (), "The ABI version of the library."),
    Function(
        "colamon_default_settings",
        "risk.settings.set_defaults",
        "int32_t",
        (Parameter("settings", SETTINGS, "out"),),
        "Fill in the default settings. Returns a Status.",
    ),
    Function(
        "colamon_workspace_bytes",
        "risk.workspace.workspace_bytes",
        "int64_t",
        (_SETTINGS,),
        "The size of workspace that these settings need, or 0 if they are not usable.",
    ),
    Function(
        "colamon_waveform",
        "risk.assess.waveform",
        "int32_t",
        (*_ASSESS, Parameter("points", POINT, "out[]"), Parameter("count", "int64_t")),
        "Assess one estimate, and fill in the points at the times that they hold. Returns a Status.",
    ),
    Function(
        "colamon_check",
        "risk.assess.check",
        "int32_t",
        _ASSESS,
        "Only validate an estimate; the other arguments must be sound. Returns a Status.",
        public=False,
    ),
    Function("colamon_assess", "risk.assess.assess", "int32_t", _ASSESS, "Assess one estimate. Returns a Status."),
    Function(
        "colamon_trigger_update",
        "monitor.trigger.update",
        "int32_t",
        (_SETTINGS, Parameter("risk", RISK, "in"), Parameter("trigger", TRIGGER, "out")),
        "Advance a pair's trigger by one assessment. Returns an Event.",
    ),
    INDICATORS,
)
