"""From what real routers print and their kernels count, to a plan that real routers carry out."""

import itertools
import json
import subprocess
from functools import partial

import pytest

from nodeagent.kernel.tools import find_tool
from orchestrator import api
from orchestrator.commands.plan_options import RehearseOptions
from orchestrator.commands.rehearse import rehearse
from orchestrator.engines.linux.frr import frr_network
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.engines.linux.programs import enter_router
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.scenarios.scenario import Choices, describe
from tests.support.live import eventually
from tests.support.namespaces import needs
from topologies.cables import igp_links
from topologies.loading import read_network

# No two paths cost the same, because the kernel would hash a single flow onto one of them.
RING = """source,source_port,target,target_port,weight,reverse_weight
alder,eth1,birch,eth2,10,11
birch,eth1,cedar,eth2,10,11
cedar,eth1,dogwood,eth2,10,11
dogwood,eth1,alder,eth2,15,16
"""
# The datagrams from each router to each other between two polls, which stand for moments ten minutes apart.
DATAGRAMS, POLL_SECONDS = (200, 200, 2000, 2000), 600
PAYLOAD, HEADERS = 1000, 42
# At the peak, the three flows of the busiest link fill 65% of this. With any link off, one has four and 87%.
SPEED = "128 kbps"


def interfaces(network):
    """Each router's, with their addresses and the kernel's counters."""
    for router, attachment in network.attachments.items():
        command = [find_tool("ip"), "-json", "-statistics", "address", "show"]
        for interface in json.loads(subprocess.check_output(command, preexec_fn=partial(enter_router, attachment))):
            if interface["ifname"].startswith("eth"):
                yield router, interface


def carry_traffic(network):
    """The rows of a table of counters."""
    sockets = network.probe_sockets()
    addresses = {router: (site.address, 9) for router, site in network.lab.sites.items()}
    for router, one in sockets.items():
        one.bind(addresses[router])
    for poll, datagrams in enumerate((0, *DATAGRAMS)):
        for _, (source, target) in itertools.product(range(datagrams), itertools.permutations(sockets, 2)):
            sockets[source].sendto(bytes(PAYLOAD), addresses[target])
        for router, port in interfaces(network):
            received, sent = (port["stats64"][way]["bytes"] for way in ("rx", "tx"))
            yield f"2025-02-11 03:{poll}0,{router},{port['ifname']},{received},{sent}\n"
    for one in sockets.values():
        one.close()


@pytest.mark.slow
@needs("vtysh")
def test_the_routers_own_database_and_counters_give_a_plan_that_they_carry_out(tmp_path):
    (tmp_path / "ring.csv").write_text(RING)
    ring = read_network(str(tmp_path / "ring.csv"))
    costs = IgpCosts(igp_links(ring))
    database, inventory, counters, matrices = (tmp_path / f for f in ("lsdb.txt", "ports.csv", "in.csv", "true.csv"))
    with frr_network(FrrLab(ring, costs)) as network:
        eventually(lambda: network.next_hops() == costs.next_hops(costs.usual), what="OSPF's routes")
        database.write_text(network._vtysh({"birch": ["--echo", "-c", "show ip ospf database router"]})["birch"])
        ports = [f"{r},{p['ifname']},{p['addr_info'][0]['local']},{SPEED}\n" for r, p in interfaces(network)]
        inventory.write_text("router,port,address,speed\n" + "".join(ports))
        counters.write_text("time,router,port,ifHCInOctets,ifHCOutOctets\n" + "".join(carry_traffic(network)))

    plan = api.plan_schedule(database, inventory=inventory, loads=counters, out=tmp_path / "plan")
    off = [sum(not link["members"] for link in step["awake"]) for step in plan["steps"]]
    assert (off, plan["broken"]) == ([1, 1, 0, 0], [])
    planned = igp_links(describe(str(tmp_path / "plan" / "network.toml"), Choices()).network)
    assert [(link.ends, link.interfaces, link.weights) for link in planned] == [
        (link.ends, link.interfaces, link.weights) for link in costs.links
    ]

    rows = (
        f"2025-02-11 03:{poll}0,{source},{target},{datagrams * (PAYLOAD + HEADERS) * 8 / POLL_SECONDS}bps\n"
        for poll, datagrams in enumerate(DATAGRAMS)
        for source, target in itertools.permutations(ring.adjacency, 2)
    )
    matrices.write_text("time,source,target,rate\n" + "".join(rows))
    checked = api.plan_schedule(database, inventory=inventory, demands=matrices, check=tmp_path / "plan")
    assert checked["broken"] == []
    for proved, true in zip(plan["steps"], checked["steps"], strict=True):
        assert true["utilisation"] - 1e-6 <= proved["utilisation"] <= 0.8
    assert plan["steps"][-1]["utilisation"] == pytest.approx(checked["steps"][-1]["utilisation"], rel=0.02)

    rehearsed = rehearse(tmp_path / "plan", RehearseOptions())
    assert (rehearsed["agrees"], rehearsed["lost"]) == (True, 0)
    assert [(len(step["shut"]), len(step["woken"])) for step in rehearsed["steps"]] == [(1, 0), (0, 0), (0, 1), (0, 0)]


@pytest.mark.slow
@needs("vtysh")
def test_a_neighbour_in_isis_is_seen_on_an_interface_with_a_long_name(tmp_path):
    (tmp_path / "pair.csv").write_text("source,source_port,target,target_port,weight\na,Port-channel1,b,eth1,10\n")
    pair = read_network(str(tmp_path / "pair.csv"))
    with frr_network(FrrLab(pair, IgpCosts(igp_links(pair), "isis"))) as network:
        assert network.lab.ends(0)[0] == ("a", "Port-channel1")
        eventually(lambda: not network.not_adjacent([0]))
