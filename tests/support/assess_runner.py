"""Run `colamon assess` in this process, on files made for the purpose."""

import argparse
import contextlib
import io
import json
from typing import NamedTuple

from colamon._cli import main
from colamon_ground._cli._inputs import add_input_options, open_inputs
from colamon_ground._files.entry import Entry, Remark


class Read(NamedTuple):
    estimates: list
    times: list
    errors: list
    remarks: list

    @property
    def clean(self):
        assert (self.errors, self.remarks) == ([], [])
        return self.estimates


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line, parse_constant=_refuse) for line in self.out.splitlines()]

    @property
    def only(self):
        assert (self.status, self.err) == (0, "")
        (line,) = self.lines
        return line

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, "")
        return self.err


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main(["assess", *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.getvalue(), err.getvalue())


def run_on(folder, content, *options, name="input"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return run(path, *options)


def read(folder, *contents, options=()):
    """All that the readers make of files with these contents."""
    paths = [folder / f"input{number or ''}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    parser = argparse.ArgumentParser()
    add_input_options(parser)
    items = list(open_inputs(parser.parse_args([*map(str, paths), *map(str, options)])).items())
    entries = [item for item in items if isinstance(item, Entry)]
    errors = [str(item) for item in items if isinstance(item, ValueError)]
    remarks = [item.text for item in items if isinstance(item, Remark)]
    return Read([entry.estimate for entry in entries], [entry.time for entry in entries], errors, remarks)
