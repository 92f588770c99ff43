"""The triggers that a monitor would have raised on a log."""

from colamon._library.risk import Risk
from colamon._library.trigger import Trigger
from colamon._service.formats.configuration import Config
from colamon_ground._files.entry import Entry


class Triggers:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._pairs: dict[tuple[str, str], Trigger] = {}

    def restart(self) -> None:
        self._pairs.clear()

    def update(self, entry: Entry, risk: Risk) -> tuple[Risk, str | None]:
        pair = risk.chief, risk.deputy
        if pair not in self._pairs:
            self._pairs[pair] = Trigger(**vars(self._config.settings))
        return risk, self._pairs[pair].update(risk)
