"""Where a bus is unless told otherwise. Apart from the configuration, so that the bus need not load the core."""

DEFAULT_FRONTEND = "tcp://127.0.0.1:5570"
DEFAULT_BACKEND = "tcp://127.0.0.1:5571"
