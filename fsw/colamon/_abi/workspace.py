"""How large a workspace is:

    segments = max_horizon / SEGMENT_TIME + SPARE_SEGMENTS        (rounded down)
    bytes = FIXED + segments * PER_SEGMENT + max_samples * PER_SAMPLE

The core checks when it is built that its layout fits these figures.
"""

SEGMENT_TIME = 250  # s: less than the average segment of any Earth orbit
SPARE_SEGMENTS = 64  # for burns, and for a short horizon at a fast perigee

WORKSPACE_FIXED = 413_696
WORKSPACE_PER_SEGMENT = 13_824
WORKSPACE_PER_SAMPLE = 16
