"""The core's C interface, defined once: the compiler, the loader and the C header all read it from here."""
