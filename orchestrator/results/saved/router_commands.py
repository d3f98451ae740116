"""The files of `--syntax` in a schedule's folder: each router's timed commands, and those that restore everything."""

from collections.abc import Iterator
from pathlib import Path

from orchestrator.files import not_a_device
from orchestrator.model.sites import sites_of
from orchestrator.planning.schedule.runbook.actions import Runbook, link_name
from orchestrator.planning.schedule.runbook.commands import TITLE, RouterCommands
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.syntax import FRR, Syntax
from orchestrator.results.saved import folders
from orchestrator.schema.schedule import ScheduleResult
from orchestrator.text.lists import some
from orchestrator.text.schedules import advice, is_usable
from topologies.model import Network

_TIMED, _RESTORING = "commands", "restore"


def files_of(
    network: Network, runbook: Runbook, costs: IgpCosts, syntax: Syntax, document: ScheduleResult
) -> tuple[dict[str, str], list[str]]:
    """The files, and notes on them. They are called by the routers' host names, which are safe in a path."""
    commands = RouterCommands(runbook, costs, syntax, "" if is_usable(document) else advice(document))
    files, sites = {}, sites_of(network)
    for router in commands.actions:
        name = not_a_device(f"{sites[router].hostname}.txt")
        files[f"{_TIMED}/{name}"] = commands.timed(router)
        files[f"{_RESTORING}/{name}"] = commands.restoring(router)
    notes = [f"the commands for {syntax.title} are written from its manuals, and are untested"] * (syntax is not FRR)
    if unwritten := [link_name(link) for link in commands.unwritten()]:
        notes.append(
            f"some actions on {some(unwritten)} have no command and are marked BY HAND, since a port or the bundle has "
            "no name that a command can take; the columns `source port`, `target port` and `lag` give the names"
        )
    return files, notes


def files_in(folder: Path) -> Iterator[str]:
    """Those that an earlier schedule has left there."""
    names = (f"{part}/{path.name}" for part in (_TIMED, _RESTORING) for path in (folder / part).glob("*.txt"))
    return folders.recognised(folder, names, lambda file: file.read_bytes()[2:].startswith(TITLE.encode()))
