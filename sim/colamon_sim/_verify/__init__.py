"""Recompute the five papers' tables and claims."""

from collections.abc import Callable, Iterator

from colamon_sim._verify import _bernstein, _coppola, _indicators, _modenini, _mss
from colamon_sim._verify._report import MISMATCH, Check, Finding

Study = Callable[[], Iterator[Finding]]

PAPERS: dict[str, tuple[str, tuple[Study, ...]]] = {
    "mss": (_mss.TITLE, _mss.STUDIES),
    "indicators": (_indicators.TITLE, _indicators.STUDIES),
    "coppola": (_coppola.TITLE, _coppola.STUDIES),
    "bernstein": (_bernstein.TITLE, _bernstein.STUDIES),
    "modenini": (_modenini.TITLE, _modenini.STUDIES),
}


def findings(paper: str) -> Iterator[Finding]:
    """A paper's checks and figures. A study that cannot finish is a mismatch; the rest go on."""
    for study in PAPERS[paper][1]:
        try:
            yield from study()
        except (ValueError, ArithmeticError) as error:
            yield Check(study.__name__.replace("_", " "), "a result", "none", MISMATCH, str(error))
