"""The simulator's own constants of the Earth. It shares none with the monitor."""

MU = 3.986004418e14  # m^3/s^2
EARTH_RADIUS = 6378137.0  # m, equatorial
J2 = 1.08262668e-3
EARTH_RATE = 7.292115e-5  # rad/s; the air turns with the Earth
FIELD_DEGREE = 21  # the highest of the gravity field that the simulator holds
