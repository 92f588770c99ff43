"""docs/library.md: it covers the whole public library, as it is."""

import inspect
import re
from pathlib import Path

import colamon

PAGE = (Path(__file__).parents[3] / "docs" / "library.md").read_text(encoding="utf-8")


def test_every_public_name_is_on_the_page():
    names = [*colamon.__all__]
    names += [name for name in vars(colamon.Assessor) | vars(colamon.Trigger) if not name.startswith("_")]
    names += [field for field in colamon.Waveform._fields if field != "risk"]
    assert [name for name in names if not re.search(rf"`{name}[`(]", PAGE)] == []


def test_the_signatures_on_the_page_are_the_real_ones():
    for function in filter(inspect.isfunction, (getattr(colamon, name) for name in colamon.__all__)):
        parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
        assert f"`{function.__name__}{inspect.Signature(parameters)}`" in PAGE
