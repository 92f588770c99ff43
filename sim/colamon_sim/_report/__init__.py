"""The report of a run: one HTML page with inline SVG, no script, and nothing to fetch."""
