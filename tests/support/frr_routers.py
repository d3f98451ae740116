"""Three FRR routers in a triangle, for the guard's agent. A – C may go off, and A – B is a bundle of three members.

A bridge stands in for the bond, which not every kernel has. Its first member carries all the traffic.
"""

import contextlib
import json
import subprocess
from functools import partial

import msgspec

from nodeagent.protocols.guard.plan import Interface, PortPlan, RouterPlan
from orchestrator.engines.linux.frr import frr_network
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.engines.linux.programs import enter_router
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from tests.support.live import eventually
from topologies.cables import igp_links
from topologies.loading import load_network

ADDRESS = {"A": "10.0.0.1", "B": "10.0.0.2", "C": "10.0.0.3"}
MEMBERS = ("m1", "m2", "m3")
# Each member carries 1 Mbit/s.
BITS_PER_UNIT = 1e6


def plan_of(router, igp="ospf"):
    def port(neighbour):
        pair, name = {router, neighbour}, f"to-{neighbour}"
        members = MEMBERS if pair == {"A", "B"} else (name,)
        off = {"off_from": 1, "draining_costs": (15, 65535)} if pair == {"A", "C"} else {}
        return PortPlan(len(members), float(len(members)), 10, (Interface(name, 10, members),), **off)

    ports = {neighbour: port(neighbour) for neighbour in ADDRESS if neighbour != router}
    return RouterPlan(
        id="test", router=router, agents=3, last_stage=1, igp=igp, converge_seconds=0.3, adjacency_seconds=15,
        bits_per_unit=BITS_PER_UNIT, ports=ports,
    )  # fmt: skip


def save_plan(folder, **changes):
    folder.mkdir()
    for router in ADDRESS:
        (folder / f"{router}.json").write_bytes(
            msgspec.json.encode(msgspec.structs.replace(plan_of(router), **changes))
        )
    return folder


class Triangle:
    def __init__(self, network):
        self.network = network

    def entering(self, router):
        return partial(enter_router, self.network.attachments[router])

    def frr_folder(self, router):
        return f"/run/frr/{ADDRESS[router].replace('.', '-')}"

    def shell(self, router, script):
        done = subprocess.run(["bash", "-ec", script], preexec_fn=self.entering(router), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def ip(self, router, *commands):
        lines = self.network._ips[router].run(list(commands))
        assert all(line.startswith("[") for line in lines), lines
        return [row for line in lines for row in json.loads(line)]

    def down(self, router):
        return {
            row["ifname"]
            for row in self.ip(router, "link show")
            if "UP" not in row["flags"] and row["ifname"][:2] in (*MEMBERS, "to")
        }

    def configuration(self, router):
        return self.network._vtysh({router: ["-c", "show running-config"]})[router]

    def join(self, a, near, b, far):
        """A veth pair."""
        there = self.network._ips[b]._process.pid
        self.ip(a, f"link add {near} type veth peer name {far} netns {there}", f"link set {near} up")
        self.ip(b, f"link set {far} up")

    def wait_for_adjacencies(self):
        eventually(lambda: not self.network.not_adjacent(range(3)), what="the adjacencies")

    def _make_bundle(self):
        self.ip("A", "link delete to-B")
        for member in MEMBERS:
            self.join("A", member, "B", member)
        for number, (router, name) in enumerate((("A", "to-B"), ("B", "to-A")), 1):
            self.ip(
                router,
                f"link add {name} address 02:00:00:00:01:0{number} type bridge mcast_snooping 0",
                *(f"link set {member} master {name}" for member in MEMBERS),
                *(f"link set {member} type bridge_slave isolated on learning off" for member in MEMBERS),
                *(
                    f"link set {member} type bridge_slave flood off mcast_flood off bcast_flood off"
                    for member in MEMBERS[1:]
                ),
                f"link set {name} up",
            )


@contextlib.contextmanager
def triangle(folder, igp="ospf"):
    (folder / "triangle.csv").write_text("source,target,capacity,weight\nA,B,1M,10\nA,C,1M,10\nB,C,1M,10\n")
    network = load_network(str(folder / "triangle.csv"))
    with frr_network(FrrLab(network, IgpCosts(igp_links(network), igp))) as built:
        routers = Triangle(built)
        routers._make_bundle()
        routers.wait_for_adjacencies()
        yield routers
