"""`antlab rehearse`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from broker.open_files import raise_open_file_limit
from nodeagent.kernel.errors import DataPlaneError
from orchestrator.commands.plan_options import RehearseOptions
from orchestrator.engines.linux.frr import require_frr
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.errors import NotReached, NotSaved
from orchestrator.experiments.progress import counting
from orchestrator.experiments.rehearsal.playing import play
from orchestrator.experiments.rehearsal.script import Script
from orchestrator.planning.schedule.runbook.actions import wake_seconds
from orchestrator.planning.schedule.runbook.costs import IGP_NAMES, IgpCosts
from orchestrator.planning.schedule.runbook.writing import RunbookWriter
from orchestrator.results.saved import rehearsals, schedules
from orchestrator.schema.rehearsal import Rehearsal
from topologies.errors import InputError, unknown
from topologies.series import Series

# Each router's namespaces, sockets and pipes.
_FILES_PER_ROUTER, _OTHER_FILES = 10, 256


def rehearse(folder: Path, options: RehearseOptions, progress: TextIO | None = None) -> Rehearsal:
    if (timers := options.timers.lower()) not in ("fast", "standard"):
        raise unknown("--timers", options.timers, ("fast", "standard"))
    network = schedules.open_network(folder)
    schedule, limits = schedules.open_schedule(folder, network)
    costs, first_kind = IgpCosts(schedule.links, limits.igp), schedules.is_of_first_kind(folder)
    if first_kind and not (folder / schedules.ACTIONS).exists():
        # The releases that saved such a folder rehearsed its steps alone.
        no_traffic, first_kind = Series(schedule.times, (), np.zeros((0, 0))), False
        runbook = RunbookWriter(network, no_traffic, (), limits, schedule).as_it_is()
    else:
        runbook = schedules.open_runbook(folder, schedule, costs)
    worst = schedules.open_worst_failure(folder, schedule) if options.failure else None
    destination = options.out or folder / rehearsals.FOLDER
    rehearsals.check_destination(destination)
    require_frr()
    lab = FrrLab(network, costs, "fast" if timers == "fast" else "standard")
    sites, notes = lab.sites, list(_notes_on_costs(costs))
    if first_kind:
        notes.append(
            "this actions.csv is from a release that changed each cost in one jump, and woke links with no time for "
            f"the adjacency; the jumps were played in loop-free stages. `antlab plan schedule NETWORK --check {folder} "
            "--out NEW` writes a list that has both"
        )
    if options.failure and not worst:
        notes.append("the schedule names no worst failure, as the full network survives none either")
    waking = [0.0] * len(schedule.links) if first_kind else wake_seconds(network, schedule.links)
    script = Script(lab, runbook, waking, worst, add_stages=first_kind)
    raise_open_file_limit(_FILES_PER_ROUTER * len(sites) + _OTHER_FILES)
    with counting(progress, "Rehearsing", len(script.changes), unit="steps") as advance:
        try:
            result = play(lab, script, advance)
        except DataPlaneError as error:
            raise NotReached(str(error)) from None
    document: Rehearsal = {
        **rehearsals.HEADER,
        "network": network.name,
        "routers": len(sites),
        "igp": IGP_NAMES[costs.igp],
        **result,
        "folder": str(destination),
        "notes": notes,
    }
    configurations = {site.hostname: lab.configuration(name) for name, site in sites.items()}
    try:
        rehearsals.save_rehearsal(destination, document, script.text(), configurations)
    except InputError as error:
        raise NotSaved(error, document) from None
    return document


def _notes_on_costs(costs: IgpCosts) -> Iterator[str]:
    whole = f"{IGP_NAMES[costs.igp]} takes whole costs up to {costs.drained:,}, so the weights were"
    if not costs.exact:
        yield f"{whole} multiplied by {costs.scale:.6g} and rounded; some next hops may differ"
    elif costs.scale != 1:
        yield f"{whole} multiplied by {costs.scale:.6g}"
    if not all(map(costs.is_own, costs.usual)):
        yield "some costs are assumed; theirs changed by the list's `assumed_stages`, where your routers get one jump"
