"""Saving what a rehearsal did, for an operator to read."""

import json
from collections.abc import Mapping
from pathlib import Path

from orchestrator.files import cannot_write
from orchestrator.results.saved import folders
from orchestrator.results.saved.schedules import holds
from orchestrator.schema.folder import Header
from orchestrator.schema.rehearsal import Rehearsal

HEADER: Header = {"format": "antlab rehearsal", "version": 1}
# Where it goes in a schedule's folder, and its files besides a configuration for each router.
FOLDER, REPORT, COMMANDS = "rehearsal", "rehearsal.json", "commands.txt"


def check_destination(folder: Path) -> None:
    """An earlier rehearsal is replaced, since all of it can be made again from the schedule."""
    folders.check_destination(folder, "rehearsal", lambda folder: holds(folder, REPORT, HEADER), overwrite=True)


def save_rehearsal(folder: Path, document: Rehearsal, commands: str, configurations: Mapping[str, str]) -> None:
    files = {REPORT: json.dumps(document, ensure_ascii=False) + "\n", COMMANDS: commands}
    try:
        folders.write_together(folder, files | {f"{host}.conf": text for host, text in configurations.items()})
    except OSError as error:
        raise cannot_write(folder, error) from None
