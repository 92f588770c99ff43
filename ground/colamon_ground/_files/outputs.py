"""The guard on the files that a command writes."""

import argparse
from pathlib import Path

from colamon_ground._files.formats import holds_input

_INPUT_SUFFIXES = (".toml", ".json", ".jsonl", ".cdm", ".kvn", ".xml", ".oem", ".rec")


def check_outputs(args: argparse.Namespace, *options: str) -> None:
    """Refuse, before any work, an output that cannot be written or would destroy an input."""
    taken = {Path(name).resolve() for name in (*args.files, args.config) if name}
    for option in options:
        if (name := getattr(args, option)) is None:
            continue
        path = Path(name).resolve()
        if path in taken:
            raise ValueError(f"--{option}: {name} is already an input or output of this command")
        if path.is_dir():
            raise ValueError(f"--{option}: {name} is a folder; give a file name")
        if path.is_file() and (path.suffix.lower() in _INPUT_SUFFIXES or holds_input(str(path))):
            raise ValueError(f"--{option}: {name} looks like an input, and would be overwritten; name the output")
        if not path.parent.is_dir():
            raise ValueError(f"--{option}: the folder {Path(name).parent} does not exist")
        taken.add(path)
