"""Conjunction data messages: reading them, and their risk."""
