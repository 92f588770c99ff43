"""What must hold for any input to the core, checked through its C interface."""

import ctypes
import math
import mmap

import core_inputs
import numpy as np

from colamon._abi.codes import Dynamics, Event, Flag, Given, Level, Method, Status
from colamon._abi.limits import MAX_BURNS
from colamon._abi.monitor import TRIGGER
from colamon._abi.records import POINT, RISK

_CAPACITY = 64 << 20  # bytes of workspace; corrupt settings that ask for more must be refused as too large for it
_PROBABILITIES = ("wpc", "wpc_bound", "kpc_peak", "confidence")
_NUMBERS = (*_PROBABILITIES, "wpc_error", "min_mahalanobis", "miss_distance", "t", "t_peak", "t_miss")
_BEYOND_MODEL = Flag.MODEL_SEPARATION | Flag.MODEL_SPREAD | Flag.MODEL_ECCENTRICITY
_AFFORDABLE = 2e8  # samples times steps of mss-paper; more is slow by the caller's own choice, and no hang


def _fenced(size):
    """Bytes with a page on either side that ends the process if it is touched."""
    page = mmap.PAGESIZE
    block = np.frombuffer(mmap.mmap(-1, size + 2 * page), np.uint8)
    for fence in (block[:page], block[-page:]):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(fence.ctypes.data), page, 0) == 0
    return block[page:-page]


def is_invalid(estimate):
    """Whether an estimate is plainly no Gaussian or no encounter, judged without the core."""
    given, count = estimate["given"], estimate["burn_count"]
    if not 0 <= count <= MAX_BURNS:
        return True
    burns = estimate["burns"][:count]
    positive = [estimate[name] for name in ("hbr", "horizon", "mean_motion") if given & Given[name.upper()]]
    sigmas = [*estimate["accel_sigma"], *burns["sigma"].flat]
    used = [estimate[name] for name in ("t", "state", "cov", "accel")] + [burns["t"], burns["dv"], positive, sigmas]
    used += [estimate["chief_state"]] * bool(given & Given.CHIEF_STATE)
    if not all(np.isfinite(values).all() for values in used) or min(sigmas) < 0 or min(positive, default=1) <= 0:
        return True
    largest = np.abs(estimate["cov"]).max()
    if largest < 1e-150:
        return False
    cov = estimate["cov"] / largest
    return np.abs(cov - cov.T).max() > 0.01 or np.linalg.eigvalsh(cov + cov.T)[0] < -0.02


def plainly_collides(rng, estimate, risk):
    """Whether a quarter of some sampled paths are well inside the hard body at one of a few instants."""
    if estimate["given"] & Given.HBR == 0 or estimate["given"] & Given.HORIZON == 0:
        return False
    values, vectors = np.linalg.eigh(estimate["cov"])
    states = estimate["state"] + rng.normal(size=(64, 6)) * np.sqrt(values.clip(0)) @ vectors.T
    positions = [states[:, :3]]
    free = not (estimate["burn_count"] or estimate["accel"].any() or estimate["accel_sigma"].any())
    if risk["dynamics"] == Dynamics.CW and free and estimate["given"] & Given.MEAN_MOTION:
        positions += [states @ core_inputs.cw(estimate["mean_motion"], t)[:3].T for t in _instants(estimate)]
    reach = np.abs(states[:, :3]).max() + np.abs(states[:, 3:]).max() * estimate["horizon"]
    inside = np.linalg.norm(positions, axis=2) < 0.95 * estimate["hbr"] - 1e-7 * reach
    return inside.any(axis=0).mean() > 0.25


def _instants(estimate):
    """An even grid, and the closest approach of the mean, found by zooming in."""
    times = grid = np.linspace(0.0, estimate["horizon"], 17)
    for _ in range(8):
        ranges = [np.linalg.norm(core_inputs.cw(estimate["mean_motion"], t)[:3] @ estimate["state"]) for t in times]
        best = int(np.argmin(ranges))
        closest, times = times[best], np.linspace(times[max(best - 1, 0)], times[min(best + 1, times.size - 1)], 9)
    return [*grid, closest]


class CoreFuzzer:
    """Call it with a seed. It returns the outcome's name, or raises AssertionError."""

    def __init__(self, core):
        self._core, self._memory = core, _fenced(_CAPACITY)

    def __call__(self, seed):
        with np.errstate(all="ignore"):
            return self._try(np.random.default_rng(seed))

    def inputs(self, rng):
        settings, estimate = core_inputs.settings(rng), core_inputs.encounter(rng)
        for record, chance in ((estimate, 0.4), (settings, 0.1)):
            if rng.random() < chance:
                core_inputs.corrupt(rng, record)
        return settings, estimate

    def _try(self, rng):
        settings, estimate = self.inputs(rng)
        chosen = settings[0]
        work = float(chosen["shells"]) * chosen["shell_samples"] * core_inputs.LONGEST / chosen["step"]
        if (chosen["method"] == Method.MSS_PAPER and work > _AFFORDABLE) or chosen["max_samples"] > 1 << 17:
            chosen["method"], chosen["max_samples"] = Method.MSS, 2048
        risk = self._assess(rng, settings, estimate)
        self._check_risk(rng, chosen, estimate[0], risk[0])
        self._check_trigger(rng, settings, risk)
        if rng.random() < 0.2:
            assert self._assess(rng, settings, estimate).tobytes() == risk.tobytes(), "equal inputs, unequal outputs"
        if rng.random() < 0.2:
            self._check_waveform(rng, settings, estimate)
        return Status(risk["status"][0]).name if risk["status"] else Level(risk["level"][0]).name

    def _assess(self, rng, settings, estimate, points=None):
        """In a workspace full of rubbish, at any alignment, that lies against one fence or the other."""
        size = min(self._core.colamon_workspace_bytes(settings.ctypes.data), _CAPACITY // 2)
        start = rng.choice([0, _CAPACITY - size, _CAPACITY - size - rng.integers(64)])
        self._memory[start : start + size] = rng.choice([0x00, 0x41, 0x7F, 0xFF])
        risk, before = np.frombuffer(bytearray(b"\x01" * RISK.dtype.itemsize), RISK.dtype), estimate.tobytes()
        arguments = (settings.ctypes.data, estimate.ctypes.data, self._memory[start:].ctypes.data, size)
        if points is None:
            status = self._core.colamon_assess(*arguments, risk.ctypes.data)
        else:
            status = self._core.colamon_waveform(*arguments, risk.ctypes.data, points.ctypes.data, points.size)
        assert Status(status) == risk["status"] and estimate.tobytes() == before
        return risk

    def _check_risk(self, rng, settings, estimate, risk):
        if risk["status"] != Status.OK:
            assert risk["level"] == Level.UNKNOWN and math.isnan(risk["wpc"]), "a refusal with an answer"
            return
        assert not is_invalid(estimate), "an answer to invalid input"
        for name in _NUMBERS:
            assert math.isfinite(risk[name]), f"{name} is not finite"
        for name in ("wpc_error", "min_mahalanobis", "miss_distance", *_PROBABILITIES):
            assert risk[name] >= 0, f"{name} is negative"
        for name in _PROBABILITIES:
            assert risk[name] <= 1, f"{name} is above 1"
        worst = risk["wpc"] + risk["wpc_error"]
        least = Level.RED if worst >= settings["red"] else Level.YELLOW if worst >= settings["yellow"] else Level.GREEN
        withdrawn = least == Level.GREEN and risk["level"] == Level.UNKNOWN and risk["flags"] & _BEYOND_MODEL
        assert withdrawn or least <= risk["level"] <= Level.RED, "the level is too low for the WPC"
        assert math.isfinite(risk["t_limit"]) == (risk["level"] == Level.RED), "t_limit does not go with the level"
        if settings["method"] != Method.MSS_PAPER:
            assert worst >= 0.999 * risk["kpc_peak"], "WPC is below the peak KPC"
            assert worst > 0.05 or not plainly_collides(rng, estimate, risk), "a low WPC for a plain collision"

    def _check_trigger(self, rng, settings, risk):
        trigger = np.zeros(1, TRIGGER.dtype)
        core_inputs.corrupt(rng, trigger)
        was_raised = bool(trigger["raised"][0])
        event = self._core.colamon_trigger_update(settings.ctypes.data, risk.ctypes.data, trigger.ctypes.data)
        assert Event(event) == {(False, True): 1, (True, False): 2}.get((was_raised, bool(trigger["raised"][0])), 0)
        assert event != Event.CLEARED or risk["level"][0] in (Level.GREEN, Level.YELLOW), "cleared without cause"

    def _check_waveform(self, rng, settings, estimate):
        points = np.zeros(rng.integers(20), POINT.dtype)
        points["t"] = estimate["t"] + estimate["horizon"] * np.sort(rng.uniform(-0.2, 1.2, points.size).clip(0, 1))
        if points.size and rng.random() < 0.2:
            core_inputs.corrupt(rng, points[rng.integers(points.size) :][:1])
        if self._assess(rng, settings, estimate, points)["status"] == Status.OK:
            for name in ("kpc", "wpc"):
                assert ((points[name] >= 0) & (points[name] <= 1)).all(), f"the waveform's {name} is no probability"
            for name in POINT.dtype.names:
                assert np.isfinite(points[name]).all(), f"the waveform's {name} is not finite"
