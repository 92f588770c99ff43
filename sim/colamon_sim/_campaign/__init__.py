"""Campaigns: many seeds of one scenario, flown in parallel and kept as they finish."""
