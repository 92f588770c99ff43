"""What the service reads and writes: messages, the configuration and the state file."""
