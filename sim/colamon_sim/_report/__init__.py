"""A simulated run in words, and as a page."""
