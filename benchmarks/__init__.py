"""Speed and memory, as ratios within one run. Each module named in `__main__` has a `measure()` that returns rows."""
