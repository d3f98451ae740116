"""Labs whose ports sleep: small ones that can be worked out on paper, and a judge of their reports."""

import networkx as nx
from msgspec.structs import replace

from nodeagent.core.control import Settings
from nodeagent.core.protocol import find_protocol, register_protocol
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model import protocols
from tests.support.checks import assert_sound, working_graph
from tests.support.networks import network_of
from topologies.equipment_file import with_equipment_table
from topologies.power import LINEAR

PORT, OPTIC, CHASSIS, WAKE = 2.0, 4.0, 100.0, 5.0


class ByHand(find_protocol("spf")):
    """Shortest paths over whatever is awake."""

    can_sleep = True


def bundled(links, demands, members=4, capacity=400, optics_sleep=True):
    """Its traffic draws no power, so that all of it is that of the chassis, the ports and their optics."""
    network = network_of(links, demands, capacity=capacity)
    network = replace(network, links=tuple(replace(link, members=members) for link in network.links))
    gear = {"chassis_watts": CHASSIS, "port_watts": PORT, "optic_watts": OPTIC, "wake_seconds": WAKE}
    return with_equipment_table(network, gear | {"optics_sleep": optics_sleep}, "gear")


def with_links(network, links, **changes):
    """`links` is "AB BC". Both directions of each are changed."""
    chosen = [set(link) for link in links.split()]
    changed = (replace(x, **changes) if {x.source, x.target} in chosen else x for x in network.links)
    return replace(network, links=tuple(changed))


def needing_room_cleared():
    """A → B starts with 16 of 10. One of its flows must go by C, where it fits only if C's own flow goes round by D."""
    flows = [("A", "B", 8), ("E", "B", 8), ("C", "B", 4)]
    return with_links(network_of("EA AB AC CB CD DB", flows, LINEAR, capacity=10), "CD DB", capacity=5)


def by_hand(monkeypatch, network, timeline=(), times=None, **settings):
    register_protocol("by-hand", ByHand)
    known = (*protocols.protocol_names(), "by-hand")
    monkeypatch.setattr(protocols, "protocol_names", lambda: known)
    return Simulation(network, Settings(protocol="by-hand", sleep=True, **settings), timeline, times=times)


def switch(lab, a, b, members, *, both_ends=True):
    """Both ends want so many members. One end alone can only be switched behind the handshake's back."""
    for name, other in ((a, b), (b, a))[: 1 + both_ends]:
        router = lab.routers[name]
        router.wake(lab.now)
        (router.sleep.want if both_ends else router.sleep._power.set)(router.ports[other], members)
    # Asking a router anything makes the engine take its news and its new timers.
    lab.show(a)
    lab.show(b)
    lab.run_for(0.01)


def link_of(report, a, b):
    (link,) = (link for link in report["links"] if (link["from"], link["to"]) == (a, b))
    return link


def awake_members(report):
    """Each link once, as "AB" for one-letter routers."""
    return {x["from"] + x["to"]: x["awake_members"] for x in report["links"] if x["from"] < x["to"]}


def assert_within_limits(report, utilisation=1.0, stretch=None, protect=False):
    """By networkx and plain arithmetic. The network must be able to meet the limits."""
    assert_sound(report)
    working = working_graph(report).to_undirected()
    awake = working.copy()
    awake.remove_edges_from((x["from"], x["to"]) for x in report["links"] if x["asleep"])
    assert nx.number_connected_components(awake) == nx.number_connected_components(working)
    if protect:
        assert set(map(frozenset, nx.bridges(awake))) == set(map(frozenset, nx.bridges(working)))
    for link in report["links"]:
        if link["capacity"]:
            share = link.get("awake_members", link["members"]) / link["members"]
            assert link["load"] <= utilisation * link["capacity"] * share * (1 + 1e-6), link
    for flow in (flow for flow in report["flows"] if flow["path"]):
        assert nx.is_simple_path(awake, flow["path"])
        if stretch:
            assert len(flow["path"]) - 1 <= stretch * nx.shortest_path_length(working, flow["from"], flow["to"]), flow
