/* The C interface of colamon's core. Generated when the package is built: do not edit.
 *
 * The core allocates nothing, keeps no state of its own and reads no clock. Calls on different workspaces may run
 * at the same time. Units are SI. Link with one variant of the core and with libm.
 */
#ifndef COLAMON_H
#define COLAMON_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Check at start-up that colamon_abi_version() returns this. */
#define COLAMON_ABI_VERSION 1

/* The length of colamon_estimate.burns. */
#define COLAMON_MAX_BURNS 8

/* No call into the core uses more stack than this, libm's included. */
#define COLAMON_STACK_BYTES 65536

/* What colamon_workspace_bytes returns for these two settings, as a constant to size a static array. */
#define COLAMON_WORKSPACE_BYTES(max_horizon, max_samples) \
    (413696 + ((int64_t)(max_horizon) / 250 + 64) * 13824 + (int64_t)(max_samples) * 16)

enum colamon_status {
    COLAMON_STATUS_OK = 0,
    COLAMON_STATUS_BAD_POINTER = 1,
    COLAMON_STATUS_BAD_SETTINGS = 2,
    COLAMON_STATUS_SMALL_WORKSPACE = 3,
    COLAMON_STATUS_BAD_TIMES = 4,               /* times must be in order and within the horizon, on the mission clock */
    COLAMON_STATUS_T_NOT_FINITE = 10,           /* t is not finite (NaN or infinity) */
    COLAMON_STATUS_STATE_NOT_FINITE = 11,       /* state is not finite (NaN or infinity) */
    COLAMON_STATUS_STATE_RANGE = 12,            /* state is beyond 1e+09 m or 100000 m/s */
    COLAMON_STATUS_COV_NOT_FINITE = 13,         /* cov is not finite (NaN or infinity) */
    COLAMON_STATUS_COV_RANGE = 14,              /* cov has a sigma beyond 1e+09 m or 100000 m/s */
    COLAMON_STATUS_COV_ASYMMETRIC = 15,         /* cov is not symmetric */
    COLAMON_STATUS_COV_INDEFINITE = 16,         /* cov is indefinite (not positive semi-definite) by more than rounding; 21 numbers are read as the lower triangle */
    COLAMON_STATUS_HBR_NOT_FINITE = 17,         /* hbr is not finite (NaN or infinity) */
    COLAMON_STATUS_HBR_RANGE = 18,              /* hbr must be positive, from 1e-06 to 1e+09 m */
    COLAMON_STATUS_HORIZON_NOT_FINITE = 19,     /* horizon is not finite (NaN or infinity) */
    COLAMON_STATUS_HORIZON_RANGE = 20,          /* horizon must be positive */
    COLAMON_STATUS_HORIZON_CAPACITY = 21,       /* horizon is beyond the configured capacity; raise max_horizon */
    COLAMON_STATUS_NO_ORBIT = 22,               /* mean_motion is missing; give it or chief_state */
    COLAMON_STATUS_MEAN_MOTION_NOT_FINITE = 23, /* mean_motion is not finite (NaN or infinity) */
    COLAMON_STATUS_MEAN_MOTION_RANGE = 24,      /* mean_motion must be positive and at most 0.01 rad/s (a low Earth orbit has about 0.0011) */
    COLAMON_STATUS_NO_CHIEF_STATE = 25,         /* chief_state is missing; the kepler and j2 dynamics need it */
    COLAMON_STATUS_CHIEF_NOT_FINITE = 26,       /* chief_state is not finite (NaN or infinity) */
    COLAMON_STATUS_CHIEF_INSIDE_EARTH = 27,     /* chief_state gives an orbit inside the Earth; were kilometres given for metres? (units are metres and seconds) */
    COLAMON_STATUS_CHIEF_UNBOUND = 28,          /* chief_state is not a bound Earth orbit (units are metres and seconds) */
    COLAMON_STATUS_DYNAMICS_RANGE = 29,         /* dynamics must be cw, kepler or j2 */
    COLAMON_STATUS_ACCEL_NOT_FINITE = 30,       /* accel is not finite (NaN or infinity) */
    COLAMON_STATUS_ACCEL_RANGE = 31,            /* accel is beyond 100 m/s^2 */
    COLAMON_STATUS_ACCEL_SIGMA_NOT_FINITE = 32, /* accel_sigma is not finite (NaN or infinity) */
    COLAMON_STATUS_ACCEL_SIGMA_RANGE = 33,      /* accel_sigma must be from 0 to 100 m/s^2 */
    COLAMON_STATUS_BURN_COUNT = 34,             /* burns has more than 8 entries */
    COLAMON_STATUS_BURN_NOT_FINITE = 35,        /* burns is not finite (NaN or infinity) */
    COLAMON_STATUS_BURN_RANGE = 36,             /* burns has a negative sigma, or a dv or sigma beyond 100000 m/s */
    COLAMON_STATUS_PATH_CAPACITY = 37,          /* horizon needs more steps than the configured capacity; raise max_horizon */
    COLAMON_STATUS_PATH_DIVERGED = 38,          /* state puts the deputy inside the Earth or on an unbound orbit */
    COLAMON_STATUS_NUMERICAL = 39,              /* cov could not be assessed: the arithmetic left its range */
    COLAMON_STATUS_MEAN_MOTION_CONFLICT = 40,   /* mean_motion contradicts chief_state; its unit is rad/s */
    COLAMON_STATUS_GRID_CAPACITY = 50           /* horizon needs over a million steps of mss-paper; raise step */
};

enum colamon_level {
    COLAMON_LEVEL_UNKNOWN = 0,
    COLAMON_LEVEL_GREEN = 1,
    COLAMON_LEVEL_YELLOW = 2,
    COLAMON_LEVEL_RED = 3
};

enum colamon_event {
    COLAMON_EVENT_NONE = 0,
    COLAMON_EVENT_RAISED = 1,
    COLAMON_EVENT_CLEARED = 2
};

enum colamon_method {
    COLAMON_METHOD_MSS = 0,
    COLAMON_METHOD_MSS_PAPER = 1,
    COLAMON_METHOD_FLUX = 2
};

enum colamon_dynamics {
    COLAMON_DYNAMICS_AUTO = 0,
    COLAMON_DYNAMICS_CW = 1,
    COLAMON_DYNAMICS_KEPLER = 2,
    COLAMON_DYNAMICS_J2 = 3
};

enum colamon_given {
    COLAMON_GIVEN_MEAN_MOTION = 1,
    COLAMON_GIVEN_CHIEF_STATE = 2,
    COLAMON_GIVEN_HBR = 4,
    COLAMON_GIVEN_HORIZON = 8
};

enum colamon_flag {
    COLAMON_FLAG_COV_REPAIRED = 1,        /* the covariance was indefinite by rounding, and was repaired */
    COLAMON_FLAG_INACCURATE = 2,          /* the accuracy was not reached within the fixed budget; wpc_error is widened to match */
    COLAMON_FLAG_DILUTED = 4,             /* the probability is low only because the covariance is large; a collision is not ruled out */
    COLAMON_FLAG_KEEP_OUT = 8,            /* the miss distance is inside the keep-out distance */
    COLAMON_FLAG_ASSUMED_HBR = 16,        /* neither the estimate nor the configuration gave hbr, so a default radius was assumed */
    COLAMON_FLAG_PAST_BURN = 32,          /* a burn dated before the estimate was taken to be in the state already, and left out */
    COLAMON_FLAG_MODEL_SEPARATION = 64,   /* the separation is beyond the range where the dynamics model holds */
    COLAMON_FLAG_MODEL_SPREAD = 128,      /* the uncertainty is too wide for linear propagation */
    COLAMON_FLAG_MODEL_ECCENTRICITY = 256 /* the chief's orbit is too eccentric for the dynamics model */
};

/* How to assess and when to trigger. Start from colamon_default_settings. */
typedef struct colamon_settings {
    double hbr;            /* m: combined hard-body radius where the estimate has none; 0 if not set */
    double horizon;        /* s: look-ahead where the estimate has none */
    double max_horizon;    /* s: the longest look-ahead; sizes the workspace */
    double screen_floor;   /* a pair whose WPC bound is below this is cleared without sampling */
    double red;            /* WPC at which the level is red */
    double yellow;         /* WPC at which the level is yellow */
    double clear_fraction; /* share of `red` under which an assessment counts toward clearing */
    double urgent_time;    /* s: one red raises the trigger if the limit is crossed this soon */
    double keep_out;       /* m: a miss distance below this is red; 0 if not set */
    double accuracy;       /* wpc_error / wpc at which sampling stops */
    double cutoff;         /* sigmas: outermost shell of mss-paper */
    double step;           /* s: time grid of mss-paper */
    int32_t raise_count;   /* reds in a row that raise the trigger */
    int32_t clear_count;   /* calm assessments in a row that clear it */
    int32_t max_samples;   /* sample budget of mss and flux; sizes the workspace */
    int32_t shells;        /* shells of mss-paper */
    int32_t shell_samples; /* samples in each shell of mss-paper */
    int32_t method;        /* a colamon_method */
    int32_t dynamics;      /* a colamon_dynamics, used where the estimate has AUTO */
    int32_t reserved;      /* zero */
} colamon_settings;

/* A planned impulsive change of the relative velocity. */
typedef struct colamon_burn {
    double t;        /* s: on the mission clock */
    double dv[3];    /* m/s: Hill frame, deputy minus chief */
    double sigma[3]; /* m/s: execution error on each Hill axis, one sigma */
} colamon_burn;

/* A Gaussian relative state. Zero it first: zero means absent for all that is optional. */
typedef struct colamon_estimate {
    double t;              /* s: on the mission clock */
    double state[6];       /* m, m/s: deputy minus chief in the chief's Hill frame */
    double cov[6][6];      /* covariance of `state` */
    double mean_motion;    /* rad/s: the chief's */
    double hbr;            /* m: the two hard-body radii added */
    double horizon;        /* s: look-ahead */
    uint32_t given;        /* colamon_given bits: which of mean_motion, chief_state, hbr and horizon are set */
    int32_t dynamics;      /* a colamon_dynamics */
    double chief_state[6]; /* m, m/s: Earth-centred inertial, z along the pole */
    double accel[3];       /* m/s^2: constant, Hill frame, deputy minus chief */
    double accel_sigma[3]; /* m/s^2: uncertainty of `accel` on each axis, one sigma */
    int64_t burn_count;    /* how many of `burns` are set */
    colamon_burn burns[8]; /* in any order */
} colamon_estimate;

/* The result of one assessment. Unless `status` is OK, the level is UNKNOWN and the numbers are NaN. */
typedef struct colamon_risk {
    double t;                  /* s: the estimate's time */
    double min_mahalanobis;    /* sigmas: least distance to the hard-body ball over the horizon */
    double wpc_bound;          /* upper bound on WPC from min_mahalanobis */
    double wpc;                /* probability of contact at any time in the horizon; the bound, when screened */
    double wpc_error;          /* absolute error of wpc, at about 95% */
    double kpc_peak;           /* greatest probability of contact at one instant */
    double t_peak;             /* s: when, on the mission clock */
    double confidence;         /* confidence in non-collision at the closest instant */
    double miss_distance;      /* m: the least distance, at 99.73%, over the horizon */
    double t_miss;             /* s: when, on the mission clock */
    double t_limit;            /* s: when the red limit is crossed, on the mission clock; NaN unless red */
    double wpc_no_burns;       /* wpc if the planned burns do not happen; NaN without burns */
    double wpc_no_burns_error; /* its absolute error; NaN without burns */
    int32_t status;            /* a colamon_status */
    int32_t level;             /* a colamon_level */
    int32_t screened;          /* 1 if the screen cleared the pair without sampling */
    int32_t method;            /* the colamon_method used */
    int32_t dynamics;          /* the colamon_dynamics used */
    uint32_t flags;            /* colamon_flag bits */
} colamon_risk;

/* One instant of the waveforms. The caller sets `t`. */
typedef struct colamon_point {
    double t;               /* s: on the mission clock, within the horizon, not before the previous point's */
    double kpc;             /* exact probability of contact at this instant */
    double kpc_sampled;     /* the same from the method's samples */
    double wpc;             /* probability of contact up to this instant */
    double entries;         /* contact at the start plus the integrated influx */
    double min_mahalanobis; /* sigmas: distance to the hard-body ball */
    double miss_distance;   /* m: the distance exceeded with probability 99.73% */
    double mean[3];         /* m: mean position in the Hill frame */
    double cov[3][3];       /* m^2: its covariance */
} colamon_point;

/* One pair's trigger. Zero it at the start. */
typedef struct colamon_trigger {
    int32_t raised; /* 1 while the trigger is raised */
    int32_t reds;   /* red assessments in a row */
    int32_t calm;   /* assessments in a row that count toward clearing */
} colamon_trigger;

/* The ABI version of the library. */
int32_t colamon_abi_version(void);

/* Fill in the default settings. Returns a colamon_status. */
int32_t colamon_default_settings(colamon_settings *settings);

/* The size of workspace that these settings need, or 0 if they are not usable. */
int64_t colamon_workspace_bytes(const colamon_settings *settings);

/* Assess one estimate, and fill in the points at the times that they hold. Returns a colamon_status. */
int32_t colamon_waveform(const colamon_settings *settings,
                         const colamon_estimate *estimate,
                         void *workspace,
                         int64_t workspace_bytes,
                         colamon_risk *risk,
                         colamon_point *points,
                         int64_t count);

/* Assess one estimate. Returns a colamon_status. */
int32_t colamon_assess(const colamon_settings *settings,
                       const colamon_estimate *estimate,
                       void *workspace,
                       int64_t workspace_bytes,
                       colamon_risk *risk);

/* Advance a pair's trigger by one assessment. Returns an colamon_event. */
int32_t colamon_trigger_update(const colamon_settings *settings, const colamon_risk *risk, colamon_trigger *trigger);

/* The layout that the core was compiled for. A compiler that packs records another way stops here. */
#if defined(__cplusplus) && __cplusplus >= 201103L
#define COLAMON_ASSERT_(name, holds) static_assert(holds, #name)
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L
#define COLAMON_ASSERT_(name, holds) _Static_assert(holds, #name)
#else
#define COLAMON_ASSERT_(name, holds) typedef char name[(holds) ? 1 : -1]
#endif

COLAMON_ASSERT_(colamon_settings_size, sizeof(colamon_settings) == 128);
COLAMON_ASSERT_(colamon_settings_at_hbr, offsetof(colamon_settings, hbr) == 0);
COLAMON_ASSERT_(colamon_settings_at_horizon, offsetof(colamon_settings, horizon) == 8);
COLAMON_ASSERT_(colamon_settings_at_max_horizon, offsetof(colamon_settings, max_horizon) == 16);
COLAMON_ASSERT_(colamon_settings_at_screen_floor, offsetof(colamon_settings, screen_floor) == 24);
COLAMON_ASSERT_(colamon_settings_at_red, offsetof(colamon_settings, red) == 32);
COLAMON_ASSERT_(colamon_settings_at_yellow, offsetof(colamon_settings, yellow) == 40);
COLAMON_ASSERT_(colamon_settings_at_clear_fraction, offsetof(colamon_settings, clear_fraction) == 48);
COLAMON_ASSERT_(colamon_settings_at_urgent_time, offsetof(colamon_settings, urgent_time) == 56);
COLAMON_ASSERT_(colamon_settings_at_keep_out, offsetof(colamon_settings, keep_out) == 64);
COLAMON_ASSERT_(colamon_settings_at_accuracy, offsetof(colamon_settings, accuracy) == 72);
COLAMON_ASSERT_(colamon_settings_at_cutoff, offsetof(colamon_settings, cutoff) == 80);
COLAMON_ASSERT_(colamon_settings_at_step, offsetof(colamon_settings, step) == 88);
COLAMON_ASSERT_(colamon_settings_at_raise_count, offsetof(colamon_settings, raise_count) == 96);
COLAMON_ASSERT_(colamon_settings_at_clear_count, offsetof(colamon_settings, clear_count) == 100);
COLAMON_ASSERT_(colamon_settings_at_max_samples, offsetof(colamon_settings, max_samples) == 104);
COLAMON_ASSERT_(colamon_settings_at_shells, offsetof(colamon_settings, shells) == 108);
COLAMON_ASSERT_(colamon_settings_at_shell_samples, offsetof(colamon_settings, shell_samples) == 112);
COLAMON_ASSERT_(colamon_settings_at_method, offsetof(colamon_settings, method) == 116);
COLAMON_ASSERT_(colamon_settings_at_dynamics, offsetof(colamon_settings, dynamics) == 120);
COLAMON_ASSERT_(colamon_settings_at_reserved, offsetof(colamon_settings, reserved) == 124);

COLAMON_ASSERT_(colamon_burn_size, sizeof(colamon_burn) == 56);
COLAMON_ASSERT_(colamon_burn_at_t, offsetof(colamon_burn, t) == 0);
COLAMON_ASSERT_(colamon_burn_at_dv, offsetof(colamon_burn, dv) == 8);
COLAMON_ASSERT_(colamon_burn_at_sigma, offsetof(colamon_burn, sigma) == 32);

COLAMON_ASSERT_(colamon_estimate_size, sizeof(colamon_estimate) == 928);
COLAMON_ASSERT_(colamon_estimate_at_t, offsetof(colamon_estimate, t) == 0);
COLAMON_ASSERT_(colamon_estimate_at_state, offsetof(colamon_estimate, state) == 8);
COLAMON_ASSERT_(colamon_estimate_at_cov, offsetof(colamon_estimate, cov) == 56);
COLAMON_ASSERT_(colamon_estimate_at_mean_motion, offsetof(colamon_estimate, mean_motion) == 344);
COLAMON_ASSERT_(colamon_estimate_at_hbr, offsetof(colamon_estimate, hbr) == 352);
COLAMON_ASSERT_(colamon_estimate_at_horizon, offsetof(colamon_estimate, horizon) == 360);
COLAMON_ASSERT_(colamon_estimate_at_given, offsetof(colamon_estimate, given) == 368);
COLAMON_ASSERT_(colamon_estimate_at_dynamics, offsetof(colamon_estimate, dynamics) == 372);
COLAMON_ASSERT_(colamon_estimate_at_chief_state, offsetof(colamon_estimate, chief_state) == 376);
COLAMON_ASSERT_(colamon_estimate_at_accel, offsetof(colamon_estimate, accel) == 424);
COLAMON_ASSERT_(colamon_estimate_at_accel_sigma, offsetof(colamon_estimate, accel_sigma) == 448);
COLAMON_ASSERT_(colamon_estimate_at_burn_count, offsetof(colamon_estimate, burn_count) == 472);
COLAMON_ASSERT_(colamon_estimate_at_burns, offsetof(colamon_estimate, burns) == 480);

COLAMON_ASSERT_(colamon_risk_size, sizeof(colamon_risk) == 128);
COLAMON_ASSERT_(colamon_risk_at_t, offsetof(colamon_risk, t) == 0);
COLAMON_ASSERT_(colamon_risk_at_min_mahalanobis, offsetof(colamon_risk, min_mahalanobis) == 8);
COLAMON_ASSERT_(colamon_risk_at_wpc_bound, offsetof(colamon_risk, wpc_bound) == 16);
COLAMON_ASSERT_(colamon_risk_at_wpc, offsetof(colamon_risk, wpc) == 24);
COLAMON_ASSERT_(colamon_risk_at_wpc_error, offsetof(colamon_risk, wpc_error) == 32);
COLAMON_ASSERT_(colamon_risk_at_kpc_peak, offsetof(colamon_risk, kpc_peak) == 40);
COLAMON_ASSERT_(colamon_risk_at_t_peak, offsetof(colamon_risk, t_peak) == 48);
COLAMON_ASSERT_(colamon_risk_at_confidence, offsetof(colamon_risk, confidence) == 56);
COLAMON_ASSERT_(colamon_risk_at_miss_distance, offsetof(colamon_risk, miss_distance) == 64);
COLAMON_ASSERT_(colamon_risk_at_t_miss, offsetof(colamon_risk, t_miss) == 72);
COLAMON_ASSERT_(colamon_risk_at_t_limit, offsetof(colamon_risk, t_limit) == 80);
COLAMON_ASSERT_(colamon_risk_at_wpc_no_burns, offsetof(colamon_risk, wpc_no_burns) == 88);
COLAMON_ASSERT_(colamon_risk_at_wpc_no_burns_error, offsetof(colamon_risk, wpc_no_burns_error) == 96);
COLAMON_ASSERT_(colamon_risk_at_status, offsetof(colamon_risk, status) == 104);
COLAMON_ASSERT_(colamon_risk_at_level, offsetof(colamon_risk, level) == 108);
COLAMON_ASSERT_(colamon_risk_at_screened, offsetof(colamon_risk, screened) == 112);
COLAMON_ASSERT_(colamon_risk_at_method, offsetof(colamon_risk, method) == 116);
COLAMON_ASSERT_(colamon_risk_at_dynamics, offsetof(colamon_risk, dynamics) == 120);
COLAMON_ASSERT_(colamon_risk_at_flags, offsetof(colamon_risk, flags) == 124);

COLAMON_ASSERT_(colamon_point_size, sizeof(colamon_point) == 152);
COLAMON_ASSERT_(colamon_point_at_t, offsetof(colamon_point, t) == 0);
COLAMON_ASSERT_(colamon_point_at_kpc, offsetof(colamon_point, kpc) == 8);
COLAMON_ASSERT_(colamon_point_at_kpc_sampled, offsetof(colamon_point, kpc_sampled) == 16);
COLAMON_ASSERT_(colamon_point_at_wpc, offsetof(colamon_point, wpc) == 24);
COLAMON_ASSERT_(colamon_point_at_entries, offsetof(colamon_point, entries) == 32);
COLAMON_ASSERT_(colamon_point_at_min_mahalanobis, offsetof(colamon_point, min_mahalanobis) == 40);
COLAMON_ASSERT_(colamon_point_at_miss_distance, offsetof(colamon_point, miss_distance) == 48);
COLAMON_ASSERT_(colamon_point_at_mean, offsetof(colamon_point, mean) == 56);
COLAMON_ASSERT_(colamon_point_at_cov, offsetof(colamon_point, cov) == 80);

COLAMON_ASSERT_(colamon_trigger_size, sizeof(colamon_trigger) == 12);
COLAMON_ASSERT_(colamon_trigger_at_raised, offsetof(colamon_trigger, raised) == 0);
COLAMON_ASSERT_(colamon_trigger_at_reds, offsetof(colamon_trigger, reds) == 4);
COLAMON_ASSERT_(colamon_trigger_at_calm, offsetof(colamon_trigger, calm) == 8);

#undef COLAMON_ASSERT_

#ifdef __cplusplus
}
#endif

#endif /* COLAMON_H */
