"""The assessment's part of the C interface."""

from . import codes, limits, workspace
from .records import BURN, ESTIMATE, NAV, OPTIONS, POINT, RISK, SETTINGS, STATE
from .schema import Constant, Function, Parameter, Subject

STACK_BYTES = 65536  # the tests derive each variant's worst case from its machine code, and hold it under this

_SETTINGS, _OPTIONS = Parameter("settings", SETTINGS, "in"), Parameter("options", OPTIONS, "in")
_WORKSPACE = (Parameter("workspace", "void", "out[]"), Parameter("workspace_bytes", "int64_t"))
_ESTIMATE = (_SETTINGS, Parameter("estimate", ESTIMATE, "in"), *_WORKSPACE)
_NAV = (_OPTIONS, Parameter("nav", NAV, "in"), *_WORKSPACE)
_RISK = Parameter("risk", RISK, "out")
_POINTS = (Parameter("points", POINT, "out[]"), Parameter("count", "int64_t"))

ASSESS_NAV = Function(
    "colamon_assess_nav",
    "risk.assess.assess_nav",
    "int32_t",
    (*_NAV, _RISK),
    "Assess one estimate under its noise and gravity. Returns a Status.",
)
WAVEFORM_NAV = Function(
    "colamon_waveform_nav",
    "risk.assess.waveform_nav",
    "int32_t",
    (*_NAV, _RISK, *_POINTS),
    "The same, and fill in the points at the times that they hold. Returns a Status.",
)
ASSESS_BURN = Function(
    "colamon_assess_burn",
    "risk.assess.assess_burn",
    "int32_t",
    (*_NAV, Parameter("burn", BURN, "in"), _RISK),
    "Assess one estimate with one more burn, or none if its dv is zero, and not again without its burns; "
    "the other arguments must be sound. Returns a Status.",
    public=False,
)
CHECK = Function(
    "colamon_check",
    "risk.assess.check",
    "int32_t",
    _NAV,
    "Only validate an estimate; the other arguments must be sound. Returns a Status.",
    public=False,
)
PROPAGATE = Function(
    "colamon_propagate",
    "risk.assess.lay_path",
    "int64_t",
    _NAV,
    "Leave an estimate's path in the workspace's segments; the other arguments must be sound. "
    "Returns how many they are, or minus a Status.",
    public=False,
)
CARRY = Function(
    "colamon_carry",
    "risk.assess.carry",
    "int32_t",
    (*_NAV, Parameter("t", "double"), Parameter("state", STATE, "out")),
    "Carry an estimate to the later mission time t, with its noise and its burns before t, whatever its horizon; "
    "the other arguments must be sound. Returns a Status.",
    public=False,
)

_FUNCTIONS = (
    Function("colamon_abi_version", "risk.settings.abi_version", "int32_t", (), "The ABI version of the library."),
    Function(
        "colamon_default_settings",
        "risk.settings.set_defaults",
        "int32_t",
        (Parameter("settings", SETTINGS, "out"),),
        "Fill in the default settings. Returns a Status.",
    ),
    Function(
        "colamon_default_options",
        "risk.settings.set_default_options",
        "int32_t",
        (Parameter("options", OPTIONS, "out"),),
        "Fill in the default options, their settings included. Returns a Status.",
    ),
    Function(
        "colamon_workspace_bytes",
        "risk.assess.settings_workspace_bytes",
        "int64_t",
        (_SETTINGS,),
        "The size of workspace that these settings need, or 0 if they are not usable.",
    ),
    Function(
        "colamon_nav_workspace_bytes",
        "risk.assess.options_workspace_bytes",
        "int64_t",
        (_OPTIONS,),
        "The size of workspace that these options need, or 0 if they are not usable.",
    ),
    Function(
        "colamon_assess", "risk.assess.assess", "int32_t", (*_ESTIMATE, _RISK), "Assess one estimate. Returns a Status."
    ),
    Function(
        "colamon_waveform",
        "risk.assess.waveform",
        "int32_t",
        (*_ESTIMATE, _RISK, *_POINTS),
        "Assess one estimate, and fill in the points at the times that they hold. Returns a Status.",
    ),
    ASSESS_NAV,
    WAVEFORM_NAV,
    ASSESS_BURN,
    CHECK,
    PROPAGATE,
    CARRY,
)

_CONSTANTS = (
    Constant("ABI_VERSION", limits.ABI_VERSION, "Check at start-up that colamon_abi_version() returns this."),
    Constant("MAX_BURNS", limits.MAX_BURNS, "The length of colamon_estimate.burns."),
    Constant("STACK_BYTES", STACK_BYTES, "No call into the core uses more stack than this, libm's included."),
    Constant(
        "SEGMENTS(max_horizon)",
        f"((int64_t)(max_horizon) / {workspace.SEGMENT_TIME} + {workspace.SPARE_SEGMENTS})",
        "What max_segments = 0 stands for: enough for any Earth orbit.",
    ),
    Constant(
        "NAV_WORKSPACE_BYTES(max_segments)",
        f"\\\n    ({workspace.WORKSPACE_FIXED} + (int64_t)(max_segments) * {workspace.WORKSPACE_PER_SEGMENT})",
        "What colamon_nav_workspace_bytes returns for this option, as a constant to size a static array.",
    ),
    Constant(
        "WORKSPACE_BYTES(max_horizon, max_samples)",
        "\\\n    COLAMON_NAV_WORKSPACE_BYTES(COLAMON_SEGMENTS(max_horizon))",
        "What colamon_workspace_bytes returns for these two settings, as a constant to size a static array.",
    ),
)

ASSESSMENT = Subject(
    _CONSTANTS,
    (codes.Status, codes.Level, codes.Event, codes.Method, codes.Dynamics, codes.Given, codes.Flag),
    (SETTINGS, OPTIONS, BURN, ESTIMATE, NAV, RISK, POINT),
    _FUNCTIONS,
)
