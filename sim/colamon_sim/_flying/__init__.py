"""Flying a run: the world on one side of a bus, and real monitors on the other."""
