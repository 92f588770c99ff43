"""ZeroMQ: the bus, the monitor's link to it, and their keys."""
