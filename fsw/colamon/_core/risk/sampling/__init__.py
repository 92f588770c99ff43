"""Mahalanobis Shell Sampling, aimed and as published."""
