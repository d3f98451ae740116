"""Keeps a broker's password that was typed on the command line out of the process list and of error messages."""

import re
import sys

from orchestrator.interrupts import replace_process
from orchestrator.unix import is_unix

_OPTION = "--broker"


def move_to_environment() -> None:
    """Start this command again with `ANTLAB_BROKER` in place of `--broker`, if that holds credentials.

    Every user can read a process's arguments, but only its owner its environment.
    """
    arguments = sys.argv[1:]
    kept, urls = _without_broker(arguments)
    # A program that calls `main` with arguments of its own making must not be started again, and on Windows
    # no process can replace itself.
    if any("@" in url for url in urls) and sys.orig_argv[-len(arguments) :] == arguments and is_unix():
        replace_process([*sys.orig_argv[1 : -len(arguments)], *kept], {"ANTLAB_BROKER": urls[-1]})


def redact(message: str) -> str:
    """An address that was typed in the wrong place is quoted back, as an unknown router or an extra argument."""
    for argument in sys.argv[1:]:
        if login := re.search("://(.+@)", argument):
            for spelling in (login[1], repr(login[1])[1:-1]):
                message = message.replace(spelling, "***@")
    return message


def _without_broker(arguments: list[str]) -> tuple[list[str], list[str]]:
    kept: list[str] = []
    urls: list[str] = []
    rest = iter(arguments)
    for argument in rest:
        if argument == "--":
            kept += [argument, *rest]
        elif argument.startswith(f"{_OPTION}="):
            urls.append(argument.partition("=")[2])
        elif argument == _OPTION and (url := next(rest, None)) is not None:
            urls.append(url)
        else:
            kept.append(argument)
    return kept, urls
