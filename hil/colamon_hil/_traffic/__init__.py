"""Traffic for a running monitor: the bench, and the soak with its faults."""
