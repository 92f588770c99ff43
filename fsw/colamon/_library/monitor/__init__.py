"""The Python face of the monitor in the core: names and mappings in, messages out."""
