"""The compiled core. Numba reads these modules when the package is built; nothing imports them at run time."""
