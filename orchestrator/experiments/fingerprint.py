"""Digests of what a sweep has read, not of its files' bytes or dates: it resumes exactly if its runs are the same."""

import hashlib
import re
from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from nodeagent.core.control import Settings
from orchestrator.scenarios.scenario import Scenario
from topologies import bundles
from topologies.builder import listing
from topologies.model import Link, Radio
from topologies.port_watts import WATTS
from topologies.readers.link_values import WHOLE_BUNDLE
from topologies.readers.links import LISTED_TWICE, OWN_ROW
from topologies.readers.node_link import EDGE_ORDER
from topologies.weights import SOME_WEIGHTS

# The notes that the first release did not give.
_LATER_NOTES = (
    # Releases have ended this one in two ways.
    bundles.HIGHER_WEIGHT.partition(",")[0],
    *(bundles.AS_SLOWEST, bundles.AS_ONE_PORT, bundles.UNEVEN_MEMBERS, bundles.SOME_NAMES),
    *(SOME_WEIGHTS, LISTED_TWICE, WHOLE_BUNDLE, EDGE_ORDER, OWN_ROW, WATTS),
)
# No release named the links that a note concerns.
_NAMED_LINKS = re.compile(r" \(.+ – .+\)$")


def fingerprint(scenarios: Iterable[Scenario], protocols_code: Iterable[bytes] = ()) -> str:
    """It is the same as in the first release for all that this could read. A series counts by its timeline.

    It covers a link's capacity, delay and curve. The two digests below cover its other attributes.
    """
    digest = hashlib.sha256()
    for scenario in scenarios:
        links = tuple(
            Link(link.source, link.target, link.capacity, link.delay, link.curve) for link in scenario.network.links
        )
        network = replace(scenario.network, links=links, notes=_first_notes(scenario))
        described = msgspec.to_builtins(
            replace(scenario, network=network, series=None, times=None), order="deterministic"
        )
        # The first release had no such fields.
        del described["series"], described["times"], described["headings"], described["network"]["headings"]
        if (igp := described.pop("igp")) is not None:
            described["igp"] = igp | {"folder": None}
        del described["network"]["router_ids"], described["network"]["port_indexes"]
        for key in ("format", "equipment", "igp"):
            if described["network"][key] is None:
                del described["network"][key]
        if equipment := described["network"].get("equipment"):
            del equipment["by_speed"]
            for model in equipment["models"].values():
                del model["speeds"]
        for key in ("sensing", "interference", "capture"):
            if network.radio and getattr(network.radio, key) == getattr(Radio(), key):
                del described["network"]["radio"][key]
        for key in ("sleep", "indirect_cost", "clock_speed", "max_added_delay", "parameters"):
            if getattr(scenario.settings, key) == getattr(Settings(), key):
                del described["settings"][key]
        digest.update(msgspec.json.encode(described))
    for code in protocols_code:
        digest.update(code)
    return digest.hexdigest()


def details_fingerprint(scenarios: Iterable[Scenario]) -> str:
    """It covers what the first release did not read: weights, bundles, lengths, and where a series ends."""
    digest = hashlib.sha256()
    for scenario in scenarios:
        links = [(link.weight, link.members, link.length) for link in scenario.network.links]
        digest.update(msgspec.json.encode((links, scenario.series and scenario.series.times.end)))
    return digest.hexdigest()


def cables_fingerprint(scenarios: Iterable[Scenario]) -> str:
    """It covers what the first two releases did not read: each cable, and the watts of ports by their speed."""
    digest = hashlib.sha256()
    for scenario in scenarios:
        digest.update(msgspec.json.encode((scenario.network.links, scenario.network.equipment), order="deterministic"))
    return digest.hexdigest()


def _first_notes(scenario: Scenario) -> tuple[str, ...]:
    """The notes as the first release gave them. It read only a link's capacity, delay and curve, and said so."""
    notes = list(scenario.network.notes)
    if headings := scenario.headings:
        at, opening = headings.notes_before, f"{headings.kind} not used:"
        if headings.kind == "repetita":
            notes.insert(at, "link weights are not used: the baseline counts hops")
        else:
            is_there = at < len(notes) and notes[at].startswith(opening)
            notes[at : at + is_there] = [f"{opening} {listing(headings.names)}"]
    return tuple(_NAMED_LINKS.sub("", note) for note in notes if not note.startswith(_LATER_NOTES))
