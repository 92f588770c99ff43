"""Compiles `colamon._core` into plain shared libraries. Runs when the package is built, never in flight."""
