"""Writes colamon.h from the definitions in `_abi`."""

import re
import textwrap
from enum import IntEnum, IntFlag

from .._abi import codes
from .._abi.errors import REFUSALS
from .._abi.functions import FUNCTIONS, SUBJECTS
from .._abi.schema import Constant, Function, Parameter, Struct

_ENUMS = [kind for subject in SUBJECTS for kind in subject.enums]
STRUCTS = [struct for subject in SUBJECTS for struct in subject.structs]
_PYTHON_NAME = re.compile(rf"\b({'|'.join(kind.__name__ for kind in _ENUMS)})\b")  # of an enumeration, in a remark
_WIDTH = 116

_OPENING = """\
/* The C interface of colamon's core. Generated when the package is built: do not edit.
 *
 * The core allocates nothing, keeps no state of its own and reads no clock. Calls on different workspaces may run
 * at the same time. Units are SI. Link with one variant of the core and with libm.
 */
#ifndef COLAMON_H
#define COLAMON_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
"""

_LAYOUT_OPENING = """\
/* The layout that the core was compiled for. A compiler that packs records another way stops here. */
#if defined(__cplusplus) && __cplusplus >= 201103L
#define COLAMON_ASSERT_(name, holds) static_assert(holds, #name)
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L
#define COLAMON_ASSERT_(name, holds) _Static_assert(holds, #name)
#else
#define COLAMON_ASSERT_(name, holds) typedef char name[(holds) ? 1 : -1]
#endif"""

_CLOSING = """\
#undef COLAMON_ASSERT_

#ifdef __cplusplus
}
#endif

#endif /* COLAMON_H */
"""


def header() -> str:
    blocks = [
        _OPENING.rstrip(),
        *(_define(constant) for subject in SUBJECTS for constant in subject.constants),
        *map(_enum, _ENUMS),
        *map(_struct, STRUCTS),
        *(_prototype(function) for function in FUNCTIONS if function.public),
        _LAYOUT_OPENING,
        *map(_layout, STRUCTS),
        _CLOSING,
    ]
    return _PYTHON_NAME.sub(lambda name: f"colamon_{name[0].lower()}", "\n\n".join(blocks))


def _comment(text: str) -> str:
    lines = textwrap.wrap(text.replace("*/", "* /"), _WIDTH - 6)
    return "/* " + "\n * ".join(lines) + " */"


def _define(constant: Constant) -> str:
    return f"{_comment(constant.doc)}\n#define COLAMON_{constant.name} {constant.value}"


def _meaning(code: IntEnum | IntFlag) -> str:
    if isinstance(code, codes.Flag):
        return codes.FLAG_MEANINGS[code]
    if isinstance(code, codes.Status) and code in REFUSALS:
        field, _, cause = REFUSALS[code]
        return f"{field} {cause}"
    return ""


def _members(rows: list[tuple[str, str]]) -> str:
    """Lines of code, each with its remark in one column."""
    width = max(len(code) for code, _ in rows)
    return "\n".join(f"    {code:{width}} /* {remark} */" if remark else f"    {code}" for code, remark in rows)


def _enum(kind: type[IntEnum] | type[IntFlag]) -> str:
    name = f"colamon_{kind.__name__.lower()}"
    rows = [(f"{name.upper()}_{code.name} = {code.value},", _meaning(code)) for code in kind]
    rows[-1] = (rows[-1][0].rstrip(","), rows[-1][1])  # C++98 forbids a last comma
    return f"enum {name} {{\n{_members(rows)}\n}};"


def _type_name(kind: str | Struct) -> str:
    return kind.name if isinstance(kind, Struct) else kind


def _struct(struct: Struct) -> str:
    rows = [
        (f"{_type_name(field.kind)} {field.name}{''.join(f'[{n}]' for n in field.shape)};", field.doc)
        for field in struct.fields
    ]
    return f"{_comment(struct.doc)}\ntypedef struct {struct.name} {{\n{_members(rows)}\n}} {struct.name};"


def _parameter(parameter: Parameter) -> str:
    const = "const " if parameter.passing.startswith("in") else ""
    pointer = "" if parameter.passing == "value" else "*"
    return f"{const}{_type_name(parameter.kind)} {pointer}{parameter.name}"


def _prototype(function: Function) -> str:
    opening = f"{function.result} {function.name}("
    parameters = [_parameter(parameter) for parameter in function.parameters] or ["void"]
    fits = len(opening + ", ".join(parameters)) < _WIDTH
    separator = ", " if fits else ",\n" + " " * len(opening)
    return f"{_comment(function.doc)}\n{opening}{separator.join(parameters)});"


def _layout(struct: Struct) -> str:
    name, members = struct.name, struct.dtype.fields
    assert members is not None
    facts = {f"{name}_size": f"sizeof({name}) == {struct.dtype.itemsize}"}
    facts |= {f"{name}_at_{field}": f"offsetof({name}, {field}) == {place[1]}" for field, place in members.items()}
    return "\n".join(f"COLAMON_ASSERT_({label}, {fact});" for label, fact in facts.items())
