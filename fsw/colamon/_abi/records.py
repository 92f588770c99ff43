"""The records that cross the C interface."""

from .limits import MAX_BURNS
from .schema import Field, Struct

SETTINGS = Struct(
    "colamon_settings",
    "How to assess and when to trigger. Start from colamon_default_settings.",
    Field("hbr", "double", "m: combined hard-body radius where the estimate has none; 0 if not set"),
    Field("horizon", "double", "s: look-ahead where the estimate has none"),
    Field("max_horizon", "double", "s: the longest look-ahead; sizes the workspace"),
    Field("screen_floor", "double", "a pair whose WPC bound is below this is cleared without sampling"),
    Field("red", "double", "WPC at which the level is red"),
    Field("yellow", "double", "WPC at which the level is yellow"),
    Field("clear_fraction", "double", "share of `red` under which an assessment counts toward clearing"),
    Field("urgent_time", "double", "s: one red raises the trigger if the limit is crossed this soon"),
    Field("keep_out", "double", "m: a miss distance below this is red; 0 if not set"),
    Field("accuracy", "double", "wpc_error / wpc at which sampling stops"),
    Field("cutoff", "double", "sigmas: outermost shell of mss-paper"),
    Field("step", "double", "s: time grid of mss-paper"),
    Field("raise_count", "int32_t", "reds in a row that raise the trigger"),
    Field("clear_count", "int32_t", "calm assessments in a row that clear it"),
    Field("max_samples", "int32_t", "sample budget of mss and flux"),
    Field("shells", "int32_t", "shells of mss-paper"),
    Field("shell_samples", "int32_t", "samples in each shell of mss-paper"),
    Field("method", "int32_t", "a Method"),
    Field("dynamics", "int32_t", "a Dynamics, used where the estimate has AUTO"),
    Field("reserved", "int32_t", "zero"),
)

OPTIONS = Struct(
    "colamon_options",
    "The settings, and those for noise and gravity. Start from colamon_default_options.",
    Field("settings", SETTINGS, "as for colamon_assess"),
    Field("process_noise", "double", "m/s/sqrt(s): on each Hill axis, where the estimate has none", (3,)),
    Field("gravity_degree", "int32_t", "degree and order of the FIELD dynamics"),
    Field("max_segments", "int32_t", "pieces of a path, which size the workspace; 0 for all that max_horizon can need"),
)

BURN = Struct(
    "colamon_burn",
    "A planned impulsive change of the relative velocity.",
    Field("t", "double", "s: on the mission clock"),
    Field("dv", "double", "m/s: Hill frame, deputy minus chief", (3,)),
    Field("sigma", "double", "m/s: execution error on each Hill axis, one sigma", (3,)),
)

ESTIMATE = Struct(
    "colamon_estimate",
    "A Gaussian relative state. Zero it first: zero means absent for all that is optional.",
    Field("t", "double", "s: on the mission clock"),
    Field("state", "double", "m, m/s: deputy minus chief in the chief's Hill frame", (6,)),
    Field("cov", "double", "covariance of `state`", (6, 6)),
    Field("mean_motion", "double", "rad/s: the chief's"),
    Field("hbr", "double", "m: the two hard-body radii added"),
    Field("horizon", "double", "s: look-ahead"),
    Field("given", "uint32_t", "Given bits: which optional members are set"),
    Field("dynamics", "int32_t", "a Dynamics"),
    Field("chief_state", "double", "m, m/s: Earth-centred inertial, z along the pole", (6,)),
    Field("accel", "double", "m/s^2: constant, Hill frame, deputy minus chief", (3,)),
    Field("accel_sigma", "double", "m/s^2: uncertainty of `accel` on each axis, one sigma", (3,)),
    Field("burn_count", "int64_t", "how many of `burns` are set"),
    Field("burns", BURN, "in any order", (MAX_BURNS,)),
)

NAV = Struct(
    "colamon_nav",
    "An estimate, and what its filter knows of the forces. Zero it first. `estimate.given` says which members are set.",
    Field("estimate", ESTIMATE, "as for colamon_assess"),
    Field("process_noise", "double", "m/s/sqrt(s): white relative acceleration noise on each Hill axis", (3,)),
    Field("accel_tau", "double", "s: the error of `accel` is Gauss-Markov, with accel_sigma in steady state", (3,)),
    Field("accel_cov", "double", "the last three rows of the 9x9 covariance of `state` and `accel`", (3, 9)),
    Field("earth_angle", "double", "rad: from the inertial x axis to Greenwich at `t`"),
)

RISK = Struct(
    "colamon_risk",
    "The result of one assessment. Unless `status` is OK, the level is UNKNOWN and the numbers are NaN.",
    Field("t", "double", "s: the estimate's time"),
    Field("min_mahalanobis", "double", "sigmas: least distance to the hard-body ball over the horizon"),
    Field("wpc_bound", "double", "upper bound on WPC from min_mahalanobis"),
    Field("wpc", "double", "probability of contact at any time in the horizon; the bound, when screened"),
    Field("wpc_error", "double", "absolute error of wpc, at about 95%"),
    Field("kpc_peak", "double", "greatest probability of contact at one instant"),
    Field("t_peak", "double", "s: when, on the mission clock"),
    Field("confidence", "double", "confidence in non-collision at the closest instant"),
    Field("miss_distance", "double", "m: the least distance, at 99.73%, over the horizon"),
    Field("t_miss", "double", "s: when, on the mission clock"),
    Field("t_limit", "double", "s: when the red limit is crossed, on the mission clock; NaN unless red"),
    Field("wpc_no_burns", "double", "wpc if the planned burns do not happen; NaN without burns"),
    Field("wpc_no_burns_error", "double", "its absolute error; NaN without burns"),
    Field("status", "int32_t", "a Status"),
    Field("level", "int32_t", "a Level"),
    Field("screened", "int32_t", "1 if the screen cleared the pair without sampling"),
    Field("method", "int32_t", "the Method used"),
    Field("dynamics", "int32_t", "the Dynamics used"),
    Field("flags", "uint32_t", "Flag bits"),
)

POINT = Struct(
    "colamon_point",
    "One instant of the waveforms. The caller sets `t`.",
    Field("t", "double", "s: on the mission clock, within the horizon, not before the previous point's"),
    Field("kpc", "double", "exact probability of contact at this instant"),
    Field("kpc_sampled", "double", "the same from the method's samples"),
    Field("wpc", "double", "probability of contact up to this instant"),
    Field("entries", "double", "contact at the start plus the integrated influx"),
    Field("min_mahalanobis", "double", "sigmas: distance to the hard-body ball"),
    Field("miss_distance", "double", "m: the distance exceeded with probability 99.73%"),
    Field("mean", "double", "m: mean position in the Hill frame", (3,)),
    Field("cov", "double", "m^2: its covariance", (3, 3)),
)

STATE = Struct(
    "colamon_state",
    "A Gaussian relative state, as an estimate forecasts it.",
    Field("mean", "double", "m, m/s: Hill frame", (6,)),
    Field("cov", "double", "its covariance", (6, 6)),
)
