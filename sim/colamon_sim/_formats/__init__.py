"""What the simulator stores: scenarios and recordings."""
