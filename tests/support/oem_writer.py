"""Orbit ephemeris messages for tests, from two-body orbits in closed form. It shares no code with the product."""

from datetime import datetime, timedelta

import numpy as np
from cdm_writer import MU

START = datetime(2030, 5, 2, 3, 0)
KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def circular(t, ahead=0.0, aside=0.0, radius=7e6):
    """The state at t on an inclined circle, `ahead` metres along it, with a plane that is tilted by `aside` metres."""
    rate, tilt = np.sqrt(MU / radius**3), 0.9 + aside / radius
    angle = 0.4 + rate * t + ahead / radius
    plane = np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)]])
    along = np.array([[np.cos(angle), np.sin(angle)], [-rate * np.sin(angle), rate * np.cos(angle)]])
    return (radius * along @ plane).ravel()


def stamp(t):
    return (START + timedelta(seconds=float(t))).isoformat(timespec="microseconds")


def _metadata(name, frame, system):
    return {"OBJECT_NAME": name, "CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": system}


def kvn(name, states, covs=None, frame="EME2000", system="UTC", cov_frame=None):
    """`states` and `covs` are in SI units, by their time in seconds."""
    lines = ["CCSDS_OEM_VERS = 2.0", "ORIGINATOR = TEST", "", "META_START"]
    lines += [*(f"{key} = {value}" for key, value in _metadata(name, frame, system).items()), "META_STOP", ""]
    lines += [" ".join([stamp(t), *map(repr, (state / 1e3).tolist())]) for t, state in states.items()]
    if covs:
        lines.append("COVARIANCE_START")
        for t, cov in covs.items():
            lines += [f"EPOCH = {stamp(t)}", *([f"COV_REF_FRAME = {cov_frame}"] if cov_frame else [])]
            lines += [" ".join(map(repr, (cov[i, : i + 1] / 1e6).tolist())) for i in range(6)]
        lines.append("COVARIANCE_STOP")
    return "\n".join(lines) + "\n"


def xml(name, states, covs=None, frame="EME2000", system="UTC", cov_frame=None):
    def element(tag, values):
        return (
            f"<{tag}>"
            + "".join(f"<{key}>{value}</{key}>" for key, value in values.items() if value != "")
            + f"</{tag}>"
        )

    lines = ['<oem id="CCSDS_OEM_VERS" version="2.0">', element("header", {"ORIGINATOR": "TEST"}), "<body><segment>"]
    lines += [element("metadata", _metadata(name, frame, system)), "<data>"]
    for t, state in states.items():
        lines.append(element("stateVector", {"EPOCH": stamp(t), **dict(zip(KEYS, state / 1e3, strict=True))}))
    for t, cov in (covs or {}).items():
        entries = {f"C{KEYS[i]}_{KEYS[j]}": cov[i, j] / 1e6 for i in range(6) for j in range(i + 1)}
        lines.append(element("covarianceMatrix", {"EPOCH": stamp(t), "COV_REF_FRAME": cov_frame or "", **entries}))
    return "\n".join([*lines, "</data></segment></body></oem>\n"])
