"""What the readers give: estimates with their places, and remarks about the input."""

from typing import Any, NamedTuple


class Entry(NamedTuple):
    """One estimate, and where in its file it stands."""

    where: str
    estimate: dict[str, Any]
    time: str | None = None  # its date, in a log that has dates


class Remark(NamedTuple):
    """Something that the user should know of the input, though nothing was refused."""

    text: str
    doubt: bool = True  # it may have changed a result


class Restart(NamedTuple):
    """The source started again, and told the monitors to forget everything; or, if not `certain`, a file ended."""

    certain: bool = True
