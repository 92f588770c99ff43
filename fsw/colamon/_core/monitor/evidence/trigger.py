"""From levels to a trigger. Nothing here knows about time stamps, or works with Gaussians."""

import math

from ...._abi.codes import Event, Flag, Level
from ...numerics.kernel import Record, kernel
from ...numerics.memory import address

_OUT_OF_RANGE = (Flag.MODEL_SEPARATION | Flag.MODEL_SPREAD | Flag.MODEL_ECCENTRICITY).value

# What an assessment is evidence of.
NOTHING = 0  # it is unknown, and changes no count: a flapping link must hide no trigger
RED = 1
UNEASY = 2  # it ends both a run of reds and a run of calm
BLIND = 3  # it knows too little to show either safety or that a run of reds is over
CALM = 4


@kernel
def evidence(settings: Record, risk: Record) -> int:
    """A wider covariance can lower WPC, but never moves the ball more sigmas away. So calm must hold in sigmas too."""
    if not Level.GREEN.value <= risk.level <= Level.RED.value:
        return NOTHING
    if risk.level == Level.RED.value:
        return RED
    if risk.flags & Flag.DILUTED.value:
        return BLIND
    limit = settings.clear_fraction * settings.red
    doubtful = risk.level == Level.YELLOW.value and risk.flags & _OUT_OF_RANGE != 0  # a green has survived the doubt
    if doubtful or not risk.wpc + risk.wpc_error < limit:
        return UNEASY
    sigmas = risk.min_mahalanobis  # zero in a record that was filled in by hand; a real zero is DILUTED
    return BLIND if sigmas > 0.0 and 0.5 * math.erfc(sigmas / math.sqrt(2.0)) >= limit else CALM


@kernel
def count(settings: Record, found: int, lead: float, trigger: Record) -> int:
    """Count one piece of evidence. `lead` is the time until a red's limit is crossed. Returns an Event."""
    if found == NOTHING:
        return Event.NONE.value
    if found != BLIND:
        trigger.reds = min(max(trigger.reds, 0) + 1, settings.raise_count) if found == RED else 0
    trigger.calm = min(max(trigger.calm, 0) + 1, settings.clear_count) if found == CALM else 0
    if not trigger.raised and found == RED and (trigger.reds >= settings.raise_count or lead <= settings.urgent_time):
        trigger.raised = 1
        return Event.RAISED.value
    if trigger.raised and trigger.calm >= settings.clear_count:
        trigger.raised = 0
        return Event.CLEARED.value
    return Event.NONE.value


@kernel
def update(settings: Record, risk: Record, trigger: Record) -> int:
    if address(settings) == 0 or address(risk) == 0 or address(trigger) == 0:
        return Event.NONE.value
    return count(settings, evidence(settings, risk), risk.t_limit - risk.t, trigger)
