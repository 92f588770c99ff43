"""A log as a table: its header, units, cells and rows."""
