"""Decisions over time: pairs, their order and age, the self-check, and triggers."""
