"""The simulated world: true orbits, navigation filters and a faulty link."""
