"""A conjunction data message in Space-Track's JSON layout: one flat object, with SAT1_ and SAT2_ before keywords."""

import re
from typing import Any

from colamon_ground._cdm.keywords import KNOWN
from colamon_ground._cdm.message import Message
from colamon_ground._cdm.syntax import COMMENT, VERSION_KEY, Field

_OWNER = re.compile(r"(?:SAT([12])_)?(.*)", re.DOTALL)


def is_message(value: Any) -> bool:
    return isinstance(value, dict) and "t" not in value and any(key.upper() in ("TCA", VERSION_KEY) for key in value)


def message(file: str, line: int, layout: dict[str, Any]) -> Message | ValueError:
    """The fields as KVN would give them. The database's own columns, such as CDM_ID, are left out."""
    values = {key.upper(): str(value).strip() for key, value in layout.items() if value is not None}
    if not any(key.startswith("SAT1_") for key in values):
        return ValueError(
            f"{file}:{line}: SAT1_X: missing; this is only a summary of a conjunction, without states or covariances"
        )
    parts = {"": [], **{n: [Field("OBJECT", f"OBJECT{n}", None, line)] for n in "12"}}
    for name, value in values.items():
        found = _OWNER.fullmatch(name)
        assert found
        key = COMMENT if found[2].startswith(COMMENT) else found[2]
        if key == COMMENT or (key in KNOWN and key != "OBJECT"):
            parts[found[1] or ""].append(Field(key, value, values.get(f"{name}_UNIT"), line))
    return Message(file, [field for part in parts.values() for field in part])
