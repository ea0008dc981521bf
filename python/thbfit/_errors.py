"""Exceptions and warnings."""

import warnings
from collections.abc import Iterable


class Error(Exception):
    """The base of every exception that thbfit raises on purpose."""


class InputError(Error, ValueError):
    """The points, the boundary or a file cannot be used as they are."""


class OptionError(Error, ValueError):
    """The argument named by `option` is out of range or does not suit the data."""

    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option = option

    def __str__(self) -> str:
        return f"{self.option}: {self.args[1]}"


class OutputError(Error, OSError):
    """A file could not be written. An older file of that name is untouched."""


class DataWarning(UserWarning):
    """Something in the points or the result is doubtful."""


class ToleranceWarning(DataWarning):
    """The tolerance is missed. The surface is the best that was found."""


def warn(lines: Iterable[str], category: type[Warning] = DataWarning) -> None:
    """Warns in the name of whoever called the caller."""
    for line in lines:
        warnings.warn(line, category, stacklevel=3)
