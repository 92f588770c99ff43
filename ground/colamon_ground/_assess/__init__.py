"""A run of `colamon assess`, and what it prints and draws."""
