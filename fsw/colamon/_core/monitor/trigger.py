"""From levels to a trigger. Nothing here knows about Gaussians."""

from ..._abi.codes import Event, Flag, Level
from ..numerics.kernel import Record, kernel
from ..numerics.memory import address

_OUT_OF_RANGE = (Flag.MODEL_SEPARATION | Flag.MODEL_SPREAD | Flag.MODEL_ECCENTRICITY).value


@kernel
def update(settings: Record, risk: Record, trigger: Record) -> int:
    """Advance a trigger by one assessment. An unknown level changes nothing, so a flapping link hides none."""
    if address(settings) == 0 or address(risk) == 0 or address(trigger) == 0:
        return Event.NONE.value
    if not Level.GREEN.value <= risk.level <= Level.RED.value:
        return Event.NONE.value
    red = risk.level == Level.RED.value
    doubtful = risk.level == Level.YELLOW.value and risk.flags & _OUT_OF_RANGE != 0  # a green has survived the doubt
    calm = not red and not doubtful and risk.wpc + risk.wpc_error < settings.clear_fraction * settings.red
    trigger.reds = min(max(trigger.reds, 0) + 1, settings.raise_count) if red else 0
    trigger.calm = min(max(trigger.calm, 0) + 1, settings.clear_count) if calm else 0
    urgent = risk.t_limit - risk.t <= settings.urgent_time
    if not trigger.raised and red and (trigger.reds >= settings.raise_count or urgent):
        trigger.raised = 1
        return Event.RAISED.value
    if trigger.raised and calm and trigger.calm >= settings.clear_count:
        trigger.raised = 0
        return Event.CLEARED.value
    return Event.NONE.value
