"""The Earth of the orbit models. Its pole is the inertial z axis."""

MU = 3.986004418e14  # m^3/s^2, WGS 84
RADIUS = 6378137.0  # m, equatorial, WGS 84
J2 = 1.08262668e-3  # EGM96, unnormalised
ROTATION = 7.292115146706979e-5  # rad/s, of the IERS Earth rotation angle
