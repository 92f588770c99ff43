"""From risk numbers to a level. Nothing here knows about Gaussians."""

from ..._abi.codes import Flag, Level
from ..numerics.kernel import Record, kernel


@kernel
def decide_level(settings: Record, risk: Record) -> None:
    """Set the level from the cautious end of the estimate, and from the keep-out distance."""
    worst = risk.wpc + risk.wpc_error
    if risk.miss_distance < settings.keep_out:
        risk.flags |= Flag.KEEP_OUT.value
    if worst >= settings.red or risk.flags & Flag.KEEP_OUT.value:
        risk.level = Level.RED.value
    elif worst >= settings.yellow:
        risk.level = Level.YELLOW.value
    elif worst >= 0.0:
        risk.level = Level.GREEN.value
    else:
        risk.level = Level.UNKNOWN.value
