"""The Python face of the core: mappings in, records across, objects out."""
