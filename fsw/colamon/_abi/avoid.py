"""The burn search's part of the C interface."""

from .schema import Subject

AVOID = Subject()
