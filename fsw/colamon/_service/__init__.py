"""The monitor and the bus. Only `loop`, and the socket modules under it, touch the world."""
