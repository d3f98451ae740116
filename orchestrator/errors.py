"""The exceptions, beside `topologies.errors.InputError` for bad input."""

from typing import Any

from topologies.errors import InputError


class NotReached(Exception):
    """The input was fine, but the goal was not reached: a time-out, or something infeasible. Exit status 1."""


class NotSaved(InputError):
    """The work is done, but its folder could not be written. Its `report` is not lost."""

    def __init__(self, cause: InputError, report: Any) -> None:
        super().__init__(str(cause))
        self.report = report


class ProtocolFailed(NotReached):
    """A plug-in has made a mistake while it ran. The message names the error, and the file and line of its code."""
