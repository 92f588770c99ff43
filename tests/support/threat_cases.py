"""Random threats to the spacecraft "us", and what advice on them is held against."""

import itertools
import math

import numpy as np
from scipy.linalg import expm

import colamon

BURNER = "us"
MU, RADIUS = 3.986004418e14, 6378137.0 + 420e3
N = math.sqrt(MU / RADIUS**3)
ORBIT = 2 * math.pi / N
KINDS = ("drift", "trailing", "pass", "fast")

_CW = np.zeros((6, 6))
_CW[:3, 3:] = np.eye(3)
_CW[3, 0], _CW[3, 4], _CW[4, 3], _CW[5, 2] = 3 * N * N, 2 * N, -2 * N, -N * N


def flown(state, t):
    return expm(_CW * t) @ np.asarray(state, float)


def _covariance(rng):
    position = 10 ** rng.uniform(-1.6, -0.4)
    sigmas = position * np.repeat([1.0, 2e-3], 3) * np.exp(rng.normal(0, 0.5, 6))
    root = np.eye(6) + rng.normal(0, 0.4, (6, 6))
    root *= (sigmas / np.linalg.norm(root, axis=1))[:, None]
    return root @ root.T


def _unit(rng):
    way = rng.normal(size=3)
    return way / np.linalg.norm(way)


def pair(other, state, cov, hbr, burner_is_chief=False, **more):
    """`state` is the burner's, relative to the other."""
    chief, deputy, sign = (BURNER, other, -1) if burner_is_chief else (other, BURNER, 1)
    state = (sign * np.asarray(state, float)).tolist()
    names = {"chief": chief, "deputy": deputy, "t": 0.0}
    return names | {"state": state, "cov": cov, "mean_motion": N, "hbr": hbr, "horizon": ORBIT} | more


def random_threat(rng, kind=None):
    """One estimate, which is nearly always red."""
    kind, cov, hbr = kind or rng.choice(KINDS), _covariance(rng), float(rng.choice([2.0, 4.0, 10.0]))
    if kind == "trailing":
        spread = math.sqrt((expm(_CW * ORBIT) @ cov @ expm(_CW * ORBIT).T)[1, 1])
        state = [0, rng.choice([-1, 1]) * (hbr + rng.uniform(0.7, 3) * spread), 0, 0, 0, 0]
    else:
        speed = 10 ** rng.uniform(*{"drift": (-2.5, -1.8), "pass": (-1.8, -1), "fast": (-1, -0.2)}[kind])
        contact = np.concatenate([hbr * rng.uniform() * _unit(rng), speed * _unit(rng)])
        state = flown(contact, -rng.uniform(0.2, 0.95) * ORBIT)
    return pair("threat", state, cov, hbr, rng.uniform() < 0.3)


def in_the_way(rng, threat, advice, name="neighbour"):
    """A neighbour that the advised burn would fly into."""
    t = rng.uniform(0.5, 1.45) * ORBIT
    shift = flown([0, 0, 0, *advice.dv], max(t - advice.t, 0))[:3]
    contact = np.concatenate([-shift, 10 ** rng.uniform(-2, -1) * _unit(rng)])
    return pair(name, flown(contact, -t), threat["cov"], threat["hbr"], rng.uniform() < 0.7)


def in_orbit(estimate, eccentricity=0.0, **more):
    """The same under j2, or the `dynamics` given, with a chief that starts at perigee."""
    speed = math.sqrt(MU * (1 + eccentricity) / RADIUS)
    chief_state = [RADIUS, 0, 0, 0, speed * math.cos(0.9), speed * math.sin(0.9)]
    return {key: value for key, value in estimate.items() if key != "mean_motion"} | {"chief_state": chief_state} | more


def random_case(seed):
    """Settings and estimates. Half have a window, half a second neighbour, and a third random forces."""
    rng = np.random.default_rng(seed)
    settings = {"burn_window": float(rng.choice([0, 0, 1800, 4000]))}
    if rng.uniform() < 0.33:
        settings["process_noise"] = 10 ** rng.uniform(-6.5, -5.3)
    estimates = [random_threat(rng)]
    if rng.uniform() < 0.5:
        estimates.append(in_the_way(rng, estimates[0], colamon.Assessor(**settings).avoid(estimates, BURNER)))
    if rng.uniform() < 0.25:
        estimates = [in_orbit(estimate) for estimate in estimates]
    return settings, estimates


def with_burn(estimate, t, dv, sigma, lookahead=1.5):
    """As a user would put advice into an estimate."""
    burn = {"t": t, "dv": np.asarray(dv) * (-1 if estimate["chief"] == BURNER else 1), "sigma": sigma}
    return estimate | {"horizon": lookahead * estimate["horizon"], "burns": [*estimate.get("burns", []), burn]}


def afresh(settings, estimates, advice):
    """The risks after the advised burn, assessed more closely than the search does."""
    assessor = colamon.Assessor(**settings | {"accuracy": 0.005})
    lookahead = settings.get("avoid_lookahead", 1.5)
    return [assessor.assess(with_burn(each, advice.t, advice.dv, advice.sigma, lookahead)) for each in estimates]


def smaller_burn(settings, estimates, size, directions=150):
    """A time and a safe burn of at most `size`, by brute force over assessments alone; or None."""
    target, error = settings.get("avoid_target", 1e-8), settings.get("burn_error", 0.02)
    screening = colamon.Assessor(**settings | {"screen_floor": 1.0, "yellow": 1.0, "red": 1.0})
    sampling = colamon.Assessor(**settings)

    def badness(t, dv):
        burnt = [with_burn(each, t, dv, error * np.linalg.norm(dv)) for each in estimates]
        risks = [screening.assess(each) for each in burnt]
        if min(risk.miss_distance for risk in risks) < settings.get("keep_out", 0):
            return 2.0 + settings["keep_out"] - min(risk.miss_distance for risk in risks)
        if (peak := max(risk.kpc_peak for risk in risks)) > target:  # WPC is at least this
            return 1.0 + peak
        risks = [sampling.assess(each) for each in burnt]
        return max(1.0 if risk.level == "unknown" else min(risk.wpc + risk.wpc_error, 1.0) for risk in risks)

    rng, window = np.random.default_rng(0), settings.get("burn_window", 0)
    times = 60.0 + np.linspace(0, window, 1 + math.ceil(window / 600))
    for t, shell in itertools.product(times, size * np.array([1.0, 0.75, 0.5])):
        ways = [_unit(rng) * [1, 1, rng.uniform(0.3, 1)] for _ in range(directions if t == 60 else directions // 2)]
        tried = [(badness(t, dv), tuple(dv)) for dv in (shell * way / np.linalg.norm(way) for way in ways)]
        for least, dv in sorted(tried)[:2]:
            for reach in np.geomspace(0.25, 0.01, 35):
                if least <= target:
                    return t, np.array(dv)
                way = dv + reach * shell * _unit(rng)
                way *= shell / np.linalg.norm(way)
                least, dv = min((least, dv), (badness(t, way), tuple(way)))
    return None
