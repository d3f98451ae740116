"""How a network is laid out on FRR's routers. A name from a user's file appears only in a comment, and quoted."""

import ipaddress
import math
from collections.abc import Iterator
from typing import Literal

from nodeagent.core.control import FrrConfig, FrrInterface
from orchestrator.engines.linux.programs import pathspace
from orchestrator.model.sites import sites_of_links
from orchestrator.planning.schedule.runbook.actions import link_name
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.syntax import FRR
from topologies.cables import Igp
from topologies.errors import InputError
from topologies.model import Network

Timers = Literal["fast", "standard"]

# `standard` are FRR's defaults, which are written into no configuration.
TIMERS: dict[tuple[Igp, Timers], dict[str, int]] = {
    ("ospf", "fast"): {
        "hello_seconds": 1,
        "dead_seconds": 10,
        "retransmit_seconds": 1,
        "spf_delay_ms": 0,
        "spf_hold_ms": 50,
        "lsa_interval_ms": 0,
    },
    ("ospf", "standard"): {
        "hello_seconds": 10,
        "dead_seconds": 40,
        "retransmit_seconds": 5,
        "spf_delay_ms": 0,
        "spf_hold_ms": 50,
        "lsa_interval_ms": 5000,
    },
    ("isis", "fast"): {
        "hello_seconds": 1,
        "dead_seconds": 10,
        "retransmit_seconds": 5,
        "spf_delay_ms": 0,
        "spf_hold_ms": 1000,
        "lsa_interval_ms": 1000,
    },
    ("isis", "standard"): {
        "hello_seconds": 3,
        "dead_seconds": 30,
        "retransmit_seconds": 5,
        "spf_delay_ms": 0,
        "spf_hold_ms": 1000,
        "lsa_interval_ms": 30_000,
    },
}
# With the fast timers: the waits for an advertisement and for the routes, and as long again for a busy machine.
_CONVERGE_SECONDS: dict[Igp, float] = {"ospf": 2.0, "isis": 4.0}
_OVERLOAD: dict[Igp, str] = {"ospf": " max-metric router-lsa administrative", "isis": " set-overload-bit"}
# Each link has four addresses from here on.
_FIRST_SUBNET = ipaddress.IPv4Address("172.16.0.0")


class FrrLab:
    """One area, with an interface at each end of each of the IGP's links. A bundle is one such link.

    `fast` timers come with point-to-point links, and `standard` ones with Ethernet's default, the broadcast type.
    If the routers are `hosts` too, their programs send from the router's address, which outlasts any link's.
    """

    def __init__(self, network: Network, costs: IgpCosts, timers: Timers = "fast", *, hosts: bool = False) -> None:
        self._hosts = hosts
        self.costs, self.timers, self._is_fast = costs, TIMERS[costs.igp, timers], timers == "fast"
        self.sites, self.interfaces = sites_of_links(network, costs.links)
        self._segments = network.segments
        for link in costs.usual:
            if min(self._cost(link, side) for side in (0, 1)) < 1:
                raise InputError(
                    f"a router stands in for a segment under FRR, so the cost of {link_name(costs.links[link])} "
                    "must be at least 2"
                )

    def ends(self, link: int) -> list[tuple[str, str]]:
        """The router and its interface, at both ends."""
        return list(zip(self.costs.links[link].ends, self.interfaces[link], strict=True))

    def link_settings(self, router: str) -> Iterator[str]:
        """Commands for `ip`. IS-IS tells its neighbours apart by their Ethernet addresses, which are all alike."""
        for link, side in self._links_of(router) if self.costs.igp == "isis" else ():
            address = ":".join(f"{byte:02x}" for byte in _address(link, side).packed)
            yield f"link set dev {self.interfaces[link][side]} address 02:00:{address} arp on"

    def configuration(self, router: str) -> str:
        site, igp = self.sites[router], self.costs.igp
        joining = " ip ospf area 0" if igp == "ospf" else " ip router isis lab"
        prefix = " ip ospf" if igp == "ospf" else " isis"
        lines = [FRR.comment("Router {}", router), f"hostname {site.hostname}"]
        overload = [_OVERLOAD[igp]] * (router in self.costs.overloaded)
        # With the kernel's next-hop groups, FRR 8.4 leaves a link that was once down out of its equal-cost routes.
        lines += ["no zebra nexthop kernel enable", "!", *self._process(site.address), *overload, "exit", "!"]
        lines += ["interface lo", f" ip address {site.address}/32", joining, f"{prefix} passive", "exit", "!"]
        for link, side in self._links_of(router):
            lines += [FRR.comment("To {}", self.costs.links[link].ends[~side])]
            lines += [f"interface {self.interfaces[link][side]}", f" ip address {_address(link, side)}/30"]
            if link in self.costs.usual:
                settings = [f"{'cost' if igp == 'ospf' else 'metric'} {self._cost(link, side)}"]
                lines += [joining, *(f"{prefix} {setting}" for setting in (*self._fast_settings(), *settings))]
            lines += [" no shutdown", "exit", "!"]
        if self._hosts:
            lines += ["route-map own permit 1", f" set src {site.address}", "exit", f"ip protocol {igp} route-map own"]
        return "\n".join(lines) + "\n"

    def for_agent(self, router: str) -> FrrConfig:
        site, igp = self.sites[router], self.costs.igp
        interfaces = dict.fromkeys(site.interfaces, tuple[FrrInterface, ...]())
        for number, side in self._links_of(router):
            if number in self.costs.usual:
                link = self.costs.links[number]
                capacity = link.capacity(side, len(link.cables))
                limit = capacity if capacity < math.inf else None
                interfaces[link.ends[~side]] += (
                    FrrInterface(self.interfaces[number][side], self._cost(number, side), limit),
                )
        return FrrConfig(
            igp, f"/run/frr/{pathspace(site)}", interfaces, router in self.costs.overloaded, _CONVERGE_SECONDS[igp]
        )

    def _cost(self, link: int, side: int) -> int:
        """A router stands in for a segment. It charges 1 for the way out, which is taken off the way in."""
        costs, each = self.costs.usual[link], self.costs.links[link]
        if not each.on_segment or all(float(cost).is_integer() for cost in costs):
            return int(costs[side])
        return 1 if each.ends[side] in self._segments else round(sum(costs)) - 1

    def _links_of(self, router: str) -> list[tuple[int, int]]:
        return [(n, link.ends.index(router)) for n, link in enumerate(self.costs.links) if router in link.ends]

    def _process(self, address: str) -> list[str]:
        timers = self.timers
        if self.costs.igp == "isis":
            system = f"{int(ipaddress.IPv4Address(address)):08x}"
            fast = [f" lsp-gen-interval {timers['lsa_interval_ms'] // 1000}"] * self._is_fast
            net = f" net 49.0001.0000.{system[:4]}.{system[4:]}.00"
            return ["router isis lab", " is-type level-2-only", " no hostname dynamic", *fast, net]
        fast = [
            f" timers throttle spf {timers['spf_delay_ms']} {timers['spf_hold_ms']} {timers['spf_hold_ms']}",
            f" timers throttle lsa all {timers['lsa_interval_ms']}",
            f" timers lsa min-arrival {timers['lsa_interval_ms']}",
        ]
        return ["router ospf", f" ospf router-id {address}", *(fast if self._is_fast else ())]

    def _fast_settings(self) -> list[str]:
        if not self._is_fast:
            return []
        both = ["network point-to-point", f"hello-interval {self.timers['hello_seconds']}"]
        ospf = [f"{name}-interval {self.timers[f'{name}_seconds']}" for name in ("dead", "retransmit")]
        return both + ospf * (self.costs.igp == "ospf")


def _address(link: int, side: int) -> ipaddress.IPv4Address:
    return _FIRST_SUBNET + 4 * link + 1 + side
