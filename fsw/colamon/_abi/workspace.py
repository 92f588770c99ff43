"""How large a workspace is:

    segments = max_segments, or else max_horizon / SEGMENT_TIME + SPARE_SEGMENTS        (rounded down)
    bytes = FIXED + segments * PER_SEGMENT

The core checks when it is built that its layout fits these figures. Programs hold workspaces of the size that an older
header gave, so the figures may fall and must never rise.
"""

SEGMENT_TIME = 250  # s: less than the average segment of any Earth orbit
SPARE_SEGMENTS = 64  # for burns, for the short first segments under noise, and for a short horizon at a fast perigee

WORKSPACE_FIXED = 125_952
WORKSPACE_PER_SEGMENT = 8_256
