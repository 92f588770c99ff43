"""From a path to its risk and its level."""
