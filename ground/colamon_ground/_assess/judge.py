"""All the work on one estimate that needs no other, and so can be done on any core."""

import dataclasses
import json
from functools import cached_property
from typing import NamedTuple

from colamon._library.assessor import Assessor
from colamon._library.risk import Risk
from colamon._library.settings import Settings
from colamon_ground._assess import report, table
from colamon_ground._assess.understood import Understood
from colamon_ground._files.entry import Entry


class Verdict(NamedTuple):
    risk: Risk
    warnings: dict[str, str]  # by field
    hbr: float  # m, as assessed
    sigmas: tuple[float, ...]
    text: str  # for standard output, if every estimate is printed
    cells: str  # for the table, if there is one


@dataclasses.dataclass
class Judge:
    settings: Settings
    style: str | None  # "json", "text", or None for no text
    with_cells: bool

    @cached_property
    def assessor(self) -> Assessor:
        return Assessor(**vars(self.settings))

    def __call__(self, entry: object) -> Verdict | ValueError | None:
        """None for what is not an estimate, and only keeps its place in the order."""
        if not isinstance(entry, Entry):
            return None
        try:
            risk = self.assessor.assess(entry.estimate)
        except ValueError as error:
            return ValueError(f"{entry.where}: {error}")
        understood = Understood.of(entry.estimate, self.settings)
        warnings, text = understood.warnings(), ""
        if self.style == "json":
            payload = risk.payload()
            if entry.time:
                payload["time"] = entry.time
            if warnings:
                payload["warnings"] = list(warnings.values())
            text = json.dumps(payload)
        elif self.style == "text":
            text = report.describe_risk(risk, understood, entry.time)
        cells = table.numbers(risk, understood) if self.with_cells else ""
        return Verdict(risk, warnings, understood.hbr, understood.sigmas, text, cells)
