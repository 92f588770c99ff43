"""A real bus, real monitors and a client of them, for the bench, the simulator and tests."""
