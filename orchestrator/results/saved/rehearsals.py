"""Saving what a rehearsal did, for an operator to read."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from orchestrator.results.saved import folders
from orchestrator.schema.folder import Header
from orchestrator.schema.rehearsal import Rehearsal

HEADER: Header = {"format": "antlab rehearsal", "version": 1}
# Where it goes in a schedule's folder, and its files besides a configuration for each router.
FOLDER, REPORT, COMMANDS = "rehearsal", "rehearsal.json", "commands.txt"


def check_destination(folder: Path) -> None:
    """An earlier rehearsal is replaced, since all of it can be made again from the schedule."""
    folders.check_destination(folder, "rehearsal", REPORT, HEADER, overwrite=True)


def save_rehearsal(folder: Path, document: Rehearsal, commands: str, configurations: Mapping[str, str]) -> None:
    files = {REPORT: json.dumps(document, ensure_ascii=False) + "\n", COMMANDS: commands}
    files |= {f"{host}.conf": text for host, text in configurations.items()}
    folders.write_together(folder, files, files_in(folder))


def files_in(folder: Path) -> Iterator[str]:
    """Those of the rehearsal that is saved there, if one is."""
    if folders.holds(folder, REPORT, HEADER):
        yield from (REPORT, COMMANDS)
        yield from folders.recognised(folder, (path.name for path in folder.glob("*.conf")), _is_configuration)


def _is_configuration(file: Path) -> bool:
    return file.read_bytes().startswith(b'! Router "')
