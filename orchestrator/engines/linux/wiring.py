"""Making the network namespaces, and the veth pairs between them. None of them touches the machine's network."""

import contextlib
import itertools
import os
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

from nodeagent.kernel import syscalls
from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.messages import Site
from nodeagent.kernel.tools import find_tool

# A new namespace copies some of these from the machine, where they suit a host and not a router.
_SETTINGS = {
    "ipv4/ip_forward": 1,
    # The way back may differ from the way there.
    "ipv4/conf/all/rp_filter": 0,
    "ipv4/conf/default/rp_filter": 0,
    "ipv4/conf/all/send_redirects": 0,
    "ipv4/conf/default/send_redirects": 0,
    # traceroute gets an answer to every probe.
    "ipv4/icmp_ratemask": 0,
}
# These depend on the kernel's version and options.
_OPTIONAL_SETTINGS = {
    # IPv6 would chatter on every link, and be counted as traffic.
    "ipv6/conf/default/disable_ipv6": 1,
    # OSPF joins a multicast group on each interface.
    "ipv4/igmp_max_memberships": 1024,
}
# Without ARP, an interface sends each frame to its own address. So all have the same one, and none is ever looked up.
# Without segmentation offload, a link drops, shapes and counts real packets and not 64 kB at a time.
_END = "address 02:00:00:00:00:01 arp off gso_max_segs 1"


def make_namespaces(sites: Mapping[str, Site]) -> dict[str, int]:
    """A descriptor of each router's network namespace. This process is left in the last one."""
    namespaces = {}
    for name in sites:
        syscalls.unshare(syscalls.NEW_NETWORK)
        namespaces[name] = os.open("/proc/self/ns/net", os.O_RDONLY)
        for setting, value in _SETTINGS.items():
            Path("/proc/sys/net", setting).write_text(str(value))
        for setting, value in _OPTIONAL_SETTINGS.items():
            with contextlib.suppress(OSError):
                Path("/proc/sys/net", setting).write_text(str(value))
    done = subprocess.run(
        [find_tool("ip"), "-batch", "-"],
        input="".join(_veth_commands(sites, namespaces)),
        text=True,
        capture_output=True,
        pass_fds=list(namespaces.values()),
    )
    if done.returncode:
        cause = done.stderr.partition("\n")[0]
        raise DataPlaneError(f"the kernel made no veth pair ({cause}); `sudo modprobe veth` may help")
    return namespaces


def has_netem() -> bool:
    """It is tried in a namespace of its own, which this process stays in."""
    syscalls.unshare(syscalls.NEW_NETWORK)
    command = [find_tool("tc"), "qdisc", "add", "dev", "lo", "root", "netem", "delay", "1ms"]
    return not subprocess.run(command, capture_output=True).returncode


def _veth_commands(sites: Mapping[str, Site], namespaces: Mapping[str, int]) -> Iterator[str]:
    # Where both ends have the same index, the kernel takes up to a second to act on a change of carrier.
    indexes = itertools.count(2)

    def end(router: str, name: str) -> str:
        return f"name {name} index {next(indexes)} netns /proc/self/fd/{namespaces[router]} {_END}"

    for a, site in sites.items():
        for b in site.interfaces:
            if a < b:
                for near, far in zip(site.interfaces_to(b), sites[b].interfaces_to(a), strict=True):
                    yield f"link add {end(a, near)} type veth peer {end(b, far)}\n"
