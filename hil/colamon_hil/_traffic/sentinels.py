"""Pairs whose triggers are followed through a soak, so that a lost one is noticed."""

from dataclasses import dataclass

from colamon_hil._reference import Case, colliding, safe
from colamon_hil._rig.client import Message

_ENOUGH_REDS = 10  # in a row, after which any sane configuration has raised the trigger
_ENOUGH_HEALTHS = 5  # for a raised trigger to be heard of through its repeats, even if some are lost


@dataclass
class Sentinel:
    """Collides until its trigger is both announced and listed. One that `cycles` then turns safe, and starts again.

    One that does not falls silent, but for the malformed messages that name it: its trigger must stay for good.
    """

    deputy: str
    cycles: bool
    raised: int = 0
    lost: int = 0
    first_loss: str = ""
    confirmed: bool = False
    _id: str | None = None
    _announced: str | None = None
    _reds: int = 0
    _healths: int = 0

    def case(self) -> Case | None:
        """What to send for this pair now."""
        if not self.confirmed:
            return colliding()
        return safe() if self.cycles else None

    def hear(self, message: Message, listed: dict[str, str]) -> None:
        """Take a message about our pairs. `listed` holds the ids in the last `health`, by deputy."""
        kind, payload = message
        if kind == "health":
            self._survey(listed.get(self.deputy))
        elif payload["deputy"] != self.deputy:
            return
        elif kind == "risk":
            self._reds += payload["level"] == "red"
        elif payload["state"] == "raised":
            self._announced = payload["id"]

    def _survey(self, listed: str | None) -> None:
        if self._id is not None and listed != self._id:
            cleared = listed is None and self.cycles and self.confirmed
            self._start_again(None if cleared else f"trigger {self._id} vanished from `health`")
        elif listed is None:
            if self._reds >= _ENOUGH_REDS:
                self._start_again(f"{self._reds} reds in a row raised no trigger")
        elif not self.confirmed:
            self._id, self._healths = listed, self._healths + 1
            self.confirmed = self._announced == listed
            self.raised += self.confirmed
            if self._healths > _ENOUGH_HEALTHS and not self.confirmed:
                self._start_again(f"trigger {listed} was listed in `health`, but no `cola` came")

    def _start_again(self, loss: str | None) -> None:
        self._id, self._reds, self._healths, self.confirmed = None, 0, 0, False
        if loss:
            self.lost += 1
            self.first_loss = self.first_loss or loss
