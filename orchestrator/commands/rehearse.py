"""`antlab rehearse`."""

from pathlib import Path
from typing import TextIO

from broker.open_files import raise_open_file_limit
from nodeagent.kernel.errors import DataPlaneError
from orchestrator.commands.plan_options import RehearseOptions
from orchestrator.engines.linux.frr import require_frr
from orchestrator.engines.linux.frr_config import configuration
from orchestrator.errors import NotReached, NotSaved
from orchestrator.experiments.progress import counting
from orchestrator.experiments.rehearsal.playing import play
from orchestrator.experiments.rehearsal.script import Script
from orchestrator.model.sites import sites_of
from orchestrator.planning.schedule.ospf_costs import ospf_costs
from orchestrator.results.saved import rehearsals, schedules
from orchestrator.schema.rehearsal import Rehearsal
from topologies.errors import InputError
from topologies.igp import weights_of

# Each router's namespaces, sockets and pipes.
_FILES_PER_ROUTER, _OTHER_FILES = 10, 256


def rehearse(folder: Path, options: RehearseOptions, progress: TextIO | None = None) -> Rehearsal:
    network = schedules.open_network(folder)
    schedule, _ = schedules.open_schedule(folder, network)
    worst = schedules.open_worst_failure(folder, schedule) if options.failure else None
    destination = options.out or folder / rehearsals.FOLDER
    rehearsals.check_destination(destination)
    require_frr()
    sites, weights = sites_of(network), weights_of(network)
    costs, exact = ospf_costs(weights)
    notes = []
    if not exact:
        notes.append("OSPF takes whole costs up to 65,535, so the weights were rounded; some next hops may differ")
    elif costs != weights:
        notes.append("OSPF takes whole costs up to 65,535, so the weights were scaled, in the same proportions")
    if options.failure and not worst:
        notes.append("the schedule names no worst failure, as the full network survives none either")
    script = Script(sites, costs, schedule, worst)
    raise_open_file_limit(_FILES_PER_ROUTER * len(sites) + _OTHER_FILES)
    with counting(progress, "Rehearsing", len(script.changes), unit="steps") as advance:
        try:
            result = play(sites, weights, costs, script, advance)
        except DataPlaneError as error:
            raise NotReached(str(error)) from None
    document: Rehearsal = {
        **rehearsals.HEADER,
        "network": network.name,
        "routers": len(sites),
        **result,
        "folder": str(destination),
        "notes": notes,
    }
    configurations = {site.hostname: configuration(name, site, costs[name]) for name, site in sites.items()}
    try:
        rehearsals.save_rehearsal(destination, document, script.text(), configurations)
    except InputError as error:
        raise NotSaved(error, document) from None
    return document
