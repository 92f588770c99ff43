"""The outcome of a command, for a person or as JSON."""

import json
from dataclasses import dataclass, field
from typing import Any


class SetupError(Exception):
    """The command cannot start its work. The message says what to do."""


@dataclass
class Verdict:
    """It passes unless something is in `failures`. `figures` are for programs, and `rows` say the same to people."""

    figures: dict[str, Any] = field(default_factory=dict)
    rows: list[tuple[str, str]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def require(self, holds: object, otherwise: str) -> None:
        if not holds:
            self.failures.append(otherwise)

    def as_json(self) -> str:
        verdict = {"verdict": "fail" if self.failures else "pass", "failures": self.failures}
        return json.dumps({**verdict, **self.figures}, allow_nan=False)

    def as_text(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        rows = [f"{label:{width}}  {text}" for label, text in self.rows]
        return "\n".join([*rows, *([f"FAIL: {failure}" for failure in self.failures] or ["PASS"])])
