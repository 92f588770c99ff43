"""Conjunction data messages for tests, written from inertial states. It shares no code with the product."""

import numpy as np

MU = 3.986004418e14
AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
RADIUS = 7.0e6
SPEED = (MU / RADIUS) ** 0.5


def rtn(state):
    r = state[:3] / np.linalg.norm(state[:3])
    n = np.cross(state[:3], state[3:])
    n /= np.linalg.norm(n)
    return np.array([r, np.cross(n, r), n])


def crossing(miss=30.0, sigmas=(20, 200, 10, 0.02, 0.02, 0.01)):
    """An equatorial and a polar orbit that cross `miss` metres apart radially, with their RTN covariances."""
    cov = np.diag(np.square(np.array(sigmas, float)))
    return (np.array([RADIUS, 0, 0, 0, SPEED, 0]), cov), (np.array([RADIUS + miss, 0, 0, 0, 0, SPEED]), cov.copy())


def fields(first, second, frame="EME2000", hbr=10.0):
    """(key, value, unit) for each line."""
    rows = [
        ("CREATION_DATE", "2030-05-01T00:00:00.000", None),
        ("ORIGINATOR", "TEST", None),
        ("MESSAGE_ID", "test-1", None),
        ("TCA", "2030-05-02T03:04:05.678", None),
        ("MISS_DISTANCE", f"{np.linalg.norm(second[0][:3] - first[0][:3]):.3f}", "m"),
    ]
    if hbr:
        rows.append(("COMMENT", f"HBR = {hbr} [m]", None))
    for number, (state, cov) in enumerate((first, second), start=1):
        rows += [("OBJECT", f"OBJECT{number}", None), ("OBJECT_NAME", f"SAT {number}", None)]
        rows += [("REF_FRAME", frame, None), ("MASS", "100", "kg")]
        for index, key in enumerate(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")):
            rows.append((key, repr(float(state[index] / 1000)), "km" if index < 3 else "km/s"))
        for i in range(6):
            for j in range(i + 1):
                unit = ("m**2", "m**2/s", "m**2/s**2")[(i > 2) + (j > 2)]
                rows.append((f"C{AXES[i]}_{AXES[j]}", repr(float(cov[i, j])), unit))
    return rows


def kvn(*bodies, **options):
    lines = ["CCSDS_CDM_VERS = 1.0"]
    for key, value, unit in fields(*(bodies or crossing()), **options):
        lines.append(f"COMMENT {value}" if key == "COMMENT" else f"{key} = {value}" + (f" [{unit}]" if unit else ""))
    return "\n".join(lines) + "\n"


def xml(*bodies, **options):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<cdm id="CCSDS_CDM_VERS" version="1.0">', "<body><header>"]
    for key, value, unit in fields(*(bodies or crossing()), **options):
        if key == "OBJECT":
            lines.append("</header><segment>" if value == "OBJECT1" else "</segment><segment>")
        lines.append(f"<{key}" + (f' units="{unit}"' if unit else "") + f">{value}</{key}>")
    return "\n".join([*lines, "</segment></body></cdm>\n"])
