"""Decisions over time: the table of pairs, their backlog and age, advice, and the messages."""
