"""The ground side of `colamon assess`: estimate files, conjunction data messages and reports."""
