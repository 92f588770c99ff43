"""Run `colamon assess` in this process, on files made for the purpose."""

import contextlib
import io
import json
from typing import NamedTuple

from colamon._cli import main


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
