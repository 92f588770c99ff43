"""Reference cases on each variant of the core, here or under emulation."""
