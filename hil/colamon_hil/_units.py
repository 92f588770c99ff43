"""`colamon-hil unit`: the systemd units, pointed at this installation."""

import sys

from colamon_hil._reference import DATA

SERVICES = ("monitor", "bus")


def unit(service: str) -> str:
    python = sys.executable.replace("%", "%%")  # systemd expands specifiers, and splits at spaces
    template = (DATA / f"colamon-{service}.service").read_text("utf-8")
    return template.format(python=f'"{python}"' if " " in python else python)
