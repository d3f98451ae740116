"""`antlab locate`."""

import csv
import math
from pathlib import Path
from typing import TextIO

from orchestrator.commands.plan_options import LocateOptions
from orchestrator.errors import NotReached
from orchestrator.planning.deadline import check_time_limit
from orchestrator.planning.diagnosis import locating
from orchestrator.planning.diagnosis.model import Model
from orchestrator.planning.diagnosis.observation_file import read_observations, write_counts
from orchestrator.planning.diagnosis.observations import Count, Observations, crossings
from orchestrator.planning.diagnosis.probes import plan_probes
from orchestrator.planning.diagnosis.route_files import read_with_routes
from orchestrator.runner import calls
from orchestrator.runner.client import call
from orchestrator.schema.location import Details, Location, Probed
from orchestrator.text.phrases import several
from topologies.errors import InputError
from topologies.quantities import parse_number

_PROBES = 200


def locate(
    observations: Path | None,
    options: LocateOptions,
    *,
    text: str | None = None,
    routes_text: str | None = None,
    lab: str,
    broker: str | None,
    progress: TextIO | None = None,
) -> Location:
    """With no `observations`, the live lab is probed. With `text`, they are that text under that name.

    `routes_text` is the same for the reports of parents, which make the observations counts by period.
    """
    model = Model(options.false_alarms, options.missing_alarms, options.threshold, options.normal_loss, options.prior)
    routes, min_packets = options.routes, options.min_packets
    locating.check_method(options.method)
    check_time_limit(options.time_limit)
    parse_number(options.seed, "the seed", most=math.inf)
    parse_number(min_packets or 0, "--min-packets", most=math.inf)
    if routes and observations is None:
        raise InputError("--routes needs a file of counts, with the columns start,end,source,sent,received")
    probing: Details = {}
    if observations is None:
        seen, notes, probing = _probe(lab, broker, options, progress)
        if options.save:
            write_counts(options.save, seen.counts)
    elif (options.count, options.monitors, options.save) != (None, None, None):
        raise InputError("--count, --monitors and --save are for probing a live lab; leave out either them or the file")
    elif routes:
        seen, notes = read_with_routes(observations, routes, text, routes_text)
    else:
        seen, notes = read_observations(observations, text)
    if min_packets is not None and not seen.counts:
        raise InputError("--min-packets needs the columns sent and received, and the file has only alarms")
    document: Location = {**locating.locate(seen, options.method, model, options.seed, options.time_limit), **probing}
    if min_packets is not None:
        document = locating.without_rare_links(document, seen, min_packets)
    document["notes"] = notes + document["notes"]
    return document


def _probe(
    lab: str, broker: str | None, options: LocateOptions, progress: TextIO | None
) -> tuple[Observations, list[str], Details]:
    count, monitors = _PROBES if options.count is None else options.count, options.monitors
    if isinstance(monitors, str):
        monitors = next(csv.reader([" ".join(monitors.split())], skipinitialspace=True))
    parse_number(count, "the count", least=1)
    plan = plan_probes(call(lab, broker, calls.GetReport()), monitors)
    if progress:
        paths = several(len(plan.paths), "path")
        print(f"Sending {several(count, 'probe')} on each of {paths}", file=progress, flush=True)
    rows: list[Probed] = call(lab, broker, calls.SendProbes(tuple(plan.paths), count))
    counts = [Count(tuple(row["path"]), row["sent"], row["received"]) for row in rows if row["sent"]]
    if not counts:
        raise NotReached("no router sent its probes; see `antlab status`")
    unprobed = sorted({*plan.unprobed, *crossings(plan.paths)} - crossings(sent.path for sent in counts).keys())
    return Observations(counts=counts), plan.notes, {"observations": rows, "unprobed": list(map(list, unprobed))}
