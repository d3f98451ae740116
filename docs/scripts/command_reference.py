"""Makes the reference in docs/commands.md from the commands' own help: `make docs`. A test fails when it is stale."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer.main

from orchestrator.cli import app

FILE = Path(__file__).parent.parent / "commands.md"
_MARK = "<!-- `make docs` writes the rest from the commands' own help. Change that, and not this. -->\n"
# An option that so many commands have, with the same words, is described once.
_SHARED_BY = 4
# The shared options that have no heading in `--help`. A command names each of these, and the others by their group.
_GENERAL = "General"
# The page explains this argument above the reference.
_NETWORK = "A catalog name"

# A heading in `--help` → the lines of the shared options under it.
Groups = dict[str, list[str]]


def commands(group: Any, path: str = "antlab") -> Iterator[tuple[str, str, Any]]:
    """Each as (its heading in `antlab --help`, its words, itself)."""
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from ((command.rich_help_panel, *found[1:]) for found in commands(command, f"{path} {name}"))
        elif not command.hidden:
            yield command.rich_help_panel, f"{path} {name}", command


def options(command: Any) -> dict[str, str]:
    """The line of each option → its heading in `--help`."""
    shown = (one for one in command.params if one.param_type_name == "option" and not one.hidden)
    return {_line(one): one.rich_help_panel or _GENERAL for one in shown}


def _line(option: Any) -> str:
    spelling = ", ".join((*option.opts, *option.secondary_opts))
    value = "" if option.is_flag else f" {option.metavar or 'VALUE'}"
    notes = [option.help or ""]
    if not option.is_flag and option.default not in (None, "") and "default" not in notes[0]:
        default = f"{option.default:g}" if isinstance(option.default, float) else option.default
        notes.append(f"By default `{default}`.")
    if option.envvar:
        notes.append(f"Also read from `{option.envvar}`.")
    return f"- `{spelling}{value}`: {' '.join(notes)}"


def _flags(lines: Iterable[str]) -> list[str]:
    return [f"`{re.search(r'--[a-z-]+', line)[0]}`" for line in lines]


def _shared(command: Any, groups: Groups) -> list[str]:
    """Names the shared options that the command takes: a group as a whole, if that is shorter."""
    own, named = options(command), []
    for heading, lines in groups.items():
        taken, others = [line for line in lines if line in own], [line for line in lines if line not in own]
        if heading == _GENERAL or len(taken) <= len(others):
            named += _flags(taken)
        else:
            link = f"[{heading}](#{heading.lower().replace(',', '').replace(' ', '-')})"
            named.append(f"{link} (without {', '.join(_flags(others))})" if others else link)
    return named


def _described(words: str, command: Any, groups: Groups, said: list[str]) -> tuple[str, str, list[str]]:
    """Its usage, its help, and the lines of its own arguments and options."""
    arguments = {one: one.metavar or one.name.upper() for one in command.params if one.param_type_name == "argument"}
    usage = (name if one.required or name.startswith("[") else f"[{name}]" for one, name in arguments.items())
    text = "\n\n".join(re.sub(r"\s+", " ", paragraph) for paragraph in command.help.strip().split("\n\n"))
    if also := [name for name in _shared(command, groups) if name not in said]:
        text += f" Shared options: {', '.join(also)}."
    lines = [
        f"- `{re.sub(r'[][]', '', name)}`: {one.help}"
        for one, name in arguments.items()
        if one.help and len(name) > 1 and not one.help.startswith(_NETWORK)
    ]
    lines += [line for line, heading in options(command).items() if line not in groups.get(heading, ())]
    return " ".join((words, *usage)), text, lines


def _panel(heading: str, members: list[tuple[str, Any]], groups: Groups) -> Iterator[str]:
    yield f"## {heading}\n"
    shared = [_shared(command, groups) for _, command in members]
    if said := [name for name in shared[0] if all(name in names for names in shared)]:
        yield f"All of these take the [shared options](#shared-options) {', '.join(said)}.\n"
    for words, command in members:
        usage, text, lines = _described(words, command, groups, said)
        yield f"### {words}\n"
        yield f"{text}\n" if usage == words else f"    {usage}\n\n{text}\n"
        if lines:
            yield "\n".join(lines) + "\n"


def reference() -> str:
    found = list(commands(typer.main.get_command(app)))
    groups: Groups = {}
    for (line, heading), count in Counter(row for *_, command in found for row in options(command).items()).items():
        if count >= _SHARED_BY:
            groups.setdefault(heading, []).append(line)
    panels: dict[str, list[tuple[str, Any]]] = {}
    for panel, words, command in found:
        panels.setdefault(panel, []).append((words, command))
    parts = [FILE.read_text("utf-8").partition(_MARK)[0] + _MARK]
    for panel, members in panels.items():
        parts += _panel(panel, members, groups)
    parts.append("## Shared options\n")
    for heading, lines in groups.items():
        parts += [f"### {heading}\n", "\n".join(lines) + "\n"]
    return "\n".join(parts)


if __name__ == "__main__":
    FILE.write_text(reference(), "utf-8")
