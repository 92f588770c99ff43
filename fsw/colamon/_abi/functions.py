"""The whole C interface, gathered from its subjects."""

from .assessment import ASSESSMENT
from .avoid import AVOID
from .instant import INDICATORS
from .monitor import MONITOR
from .schema import Subject

SUBJECTS = (ASSESSMENT, AVOID, MONITOR, Subject(functions=(INDICATORS,)))
FUNCTIONS = tuple(function for subject in SUBJECTS for function in subject.functions)
