"""A network of FRR's OSPF or IS-IS routers, in the same kind of namespaces as a lab's."""

import contextlib
import json
import os
import re
import socket
import subprocess
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from nodeagent.kernel.attachment import Attachment
from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.igp.frr import isis_neighbours
from nodeagent.kernel.messages import Attach, Build, Site
from nodeagent.kernel.tools import IpBatch, find_tool
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.engines.linux.namespaces import namespaces, with_host_names
from orchestrator.engines.linux.programs import enter_router, pathspace
from orchestrator.engines.linux.requirements import IPROUTE2, require_tools
from topologies.errors import InputError

_DAEMON_FOLDERS = ("/usr/lib/frr", "/usr/libexec/frr", "/usr/local/lib/frr", "/usr/local/sbin")
_COMMAND_SECONDS = 120.0
_AT_ONCE = 8
_POLL_SECONDS = 0.2

# Router → destination → the numbers of the links that it sends on.
NextHops = dict[str, dict[str, frozenset[int]]]


def require_frr(what: str = "`antlab rehearse`") -> Path:
    """The folder of FRR's daemons."""
    require_tools(what, IPROUTE2 | {"vtysh": "frr"})
    for folder in map(Path, _DAEMON_FOLDERS):
        if (folder / "ospfd").exists():
            return folder
    raise InputError(f"{what} needs FRR's ospfd; on Debian or Ubuntu, `sudo apt install frr`")


class FrrNetwork:
    """Gives commands to running routers, and reads their kernels' routes. `frr_network` makes one."""

    def __init__(self, lab: FrrLab, attachments: Mapping[str, Attachment], ips: Mapping[str, IpBatch]) -> None:
        self.lab, self.attachments, self._ips = lab, attachments, ips
        self._names = {site.address: name for name, site in lab.sites.items()}
        self._links = {end: link for link in range(len(lab.interfaces)) for end in lab.ends(link)}

        first = next(iter(attachments.values()))
        # False if the agents of an earlier orchestrator have kept the routers running.
        self.is_new = not os.access(f"frr/{pathspace(first.site)}/zebra.vty", os.F_OK, dir_fd=first.descriptors["run"])

    def start(self, daemons: Path) -> None:
        for name, ip in self._ips.items():
            # FRR takes an address as a source only if the kernel has it already.
            own = f"address add {self.lab.sites[name].address}/32 dev lo"
            ip.run(["link set dev lo up", own, *self.lab.link_settings(name)])
        options, no_file = ["--daemon", "--vty_port", "0"], ["--config_file", os.devnull]
        # FRR has mgmtd from version 9 on. From 10 on, it refuses to be told of a file.
        for daemon, more in (("mgmtd", []), ("zebra", no_file), (f"{self.lab.costs.igp}d", no_file)):
            if (daemons / daemon).exists():
                self._run({name: [str(daemons / daemon), *options, *more] for name in self.attachments})
        self._vtysh({name: ["--inputfile", _config_path(one.site)] for name, one in self.attachments.items()})

    def version(self) -> str:
        (text,) = self._vtysh({next(iter(self.attachments)): ["-c", "show version"]}).values()
        return " ".join(text.split()[:2])

    def configure(self, commands: Mapping[str, Sequence[str]]) -> None:
        """Each router carries its lines out, all at the same time."""
        self._vtysh(
            {
                name: [word for line in ("configure terminal", *lines) for word in ("-c", line)]
                for name, lines in commands.items()
            }
        )

    def held_down(self, name: str) -> set[str]:
        """The router's interfaces that have `shutdown`."""
        text = self._vtysh({name: ["-c", "show running-config"]})[name]
        return set(re.findall(r"^interface (\S+).*\n(?: .*\n)*? shutdown$", text, re.M))

    def await_convergence(self) -> None:
        """Until every link is adjacent, and the kernels route by the usual costs."""
        costs, give_up = self.lab.costs, time.monotonic() + _COMMAND_SECONDS
        expected = [(a, b, via) for a, routes in costs.next_hops(costs.usual).items() for b, via in routes.items()]
        # A router that stands in for a segment has other costs than that, and may break a tie.
        is_exact = not any(link.on_segment for link in costs.links)
        while True:
            found = self.next_hops()
            wrong = [(a, b) for a, b, via in expected if b not in found[a] or (is_exact and found[a][b] != via)]
            if not (wrong := wrong or [costs.links[link].ends for link in self.not_adjacent(costs.usual)]):
                return
            if time.monotonic() > give_up:
                raise DataPlaneError(
                    f"FRR has not converged in {_COMMAND_SECONDS:g} s, as from {' to '.join(wrong[0])}"
                )
            time.sleep(_POLL_SECONDS)

    def set_link(self, link: int, *, up: bool) -> None:
        """Behind FRR's back, as when a cable is cut or mended."""
        for name, interface in self.lab.ends(link):
            self._ips[name].run([f"link set dev {interface} {'up' if up else 'down'}"])

    def not_adjacent(self, links: Iterable[int]) -> list[int]:
        """Those of `links` on which an end does not have its neighbour Full, or in IS-IS Up."""
        ends = {link: self.lab.ends(link) for link in links}
        is_ospf = self.lab.costs.igp == "ospf"
        query = ["-d", "ospfd", "-c", "show ip ospf neighbor json"] if is_ospf else ["-c", "show isis neighbor detail"]
        answers = self._vtysh({name: query for both in ends.values() for name, _ in both})
        read = _full_interfaces if is_ospf else _up_interfaces
        adjacent = {(name, interface) for name, answer in answers.items() for interface in read(answer)}
        return [link for link, both in ends.items() if not adjacent.issuperset(both)]

    def next_hops(self) -> NextHops:
        """What the kernels would do with a packet now."""
        return {name: dict(self._routes(name)) for name in self.attachments}

    def probe_sockets(self) -> dict[str, socket.socket]:
        """A UDP socket at each router, which the caller must close."""
        return {name: socket.socket(fileno=os.dup(one.descriptors["udp"])) for name, one in self.attachments.items()}

    def _routes(self, name: str) -> Iterator[tuple[str, frozenset[int]]]:
        for line in self._ips[name].run(["route show root 10.0.0.0/8"]):
            for route in json.loads(line) if line.startswith("[") else ():
                hops = [hop for hop in route.get("nexthops", [route]) if not {"dead", "linkdown"} & set(hop["flags"])]
                via = frozenset(self._links[name, hop["dev"]] for hop in hops if (name, hop.get("dev")) in self._links)
                if via and (target := self._names.get(route["dst"])):
                    yield target, via

    def _vtysh(self, arguments: Mapping[str, list[str]]) -> dict[str, str]:
        return self._run({name: [find_tool("vtysh"), *more] for name, more in arguments.items()})

    def _run(self, commands: Mapping[str, list[str]]) -> dict[str, str]:
        """Each router's output."""
        names = list(commands)
        outputs: dict[str, str] = {}
        for first in range(0, len(names), _AT_ONCE):
            waits = {name: self._start(name, commands[name]) for name in names[first : first + _AT_ONCE]}
            outputs |= {name: wait() for name, wait in waits.items()}
        return outputs

    def _start(self, name: str, command: list[str]) -> Callable[[], str]:
        attachment = self.attachments[name]
        # Not a pipe: a daemon would keep that open.
        output = os.fdopen(os.memfd_create("output"), "w+", errors="replace")
        process = subprocess.Popen(
            [command[0], "-N", pathspace(attachment.site), *command[1:]],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={"PATH": os.defpath, "VTYSH_HISTFILE": os.devnull},
            start_new_session=True,
            preexec_fn=partial(enter_router, attachment),
        )

        def wait() -> str:
            with output:
                try:
                    status = process.wait(_COMMAND_SECONDS)
                except subprocess.TimeoutExpired:
                    raise DataPlaneError(f"{command[0]} does not answer at router {name!r}") from None
                output.seek(0)
                text = output.read()
            if status:
                raise DataPlaneError(f"{command[0]} failed at router {name!r}: {' '.join(text.split())[:300]}")
            return text

        return wait


@contextlib.contextmanager
def frr_network(lab: FrrLab, keeper: str | None = None) -> Iterator[FrrNetwork]:
    """The routers are configured, but have not yet found each other. On leaving, nothing of them is left, unless
    agents that found them by the name of their `keeper` still run.
    """
    daemons, sites = require_frr(), lab.sites
    # FRR insists on starting as root and becoming `frr`. In the namespaces, both are whoever runs antlab.
    users = "".join(f"{user}:x:0:0::/run/frr:/bin/sh\n" for user in ("root", "frr", "tcpdump"))
    files = with_host_names(sites).files | {"/etc/passwd": users, "/etc/group": "frr:x:0:\nfrrvty:x:0:frr\n"}
    for name, site in sites.items():
        files[_config_path(site)] = lab.configuration(name)
        files[f"/etc/frr/{pathspace(site)}/vtysh.conf"] = files[f"/run/frr/{pathspace(site)}/.keep"] = ""
    build = Build(sites, ("/run", "/var/tmp", "/etc/frr", "/var/lib/frr"), files)
    with namespaces(keeper or uuid.uuid4().hex, build, as_root=True) as built, contextlib.ExitStack() as stack:
        attachments, ips = {}, {}
        for name in sites:
            attachment = Attachment(built.connection, Attach(name, udp_socket=True))
            attachments[name] = stack.enter_context(contextlib.closing(attachment))
            ips[name] = stack.enter_context(contextlib.closing(IpBatch(attachment)))
        network = FrrNetwork(lab, attachments, ips)
        if network.is_new:
            network.start(daemons)
        yield network


def _full_interfaces(answer: str) -> Iterator[str]:
    for rows in json.loads(answer).get("neighbors", {}).values():
        for row in rows:
            if row.get("nbrState", row.get("state", "")).startswith("Full"):
                yield row["ifaceName"].partition(":")[0]


def _up_interfaces(answer: str) -> list[str]:
    return [interface for _, interface in isis_neighbours(answer)]


def _config_path(site: Site) -> str:
    return f"/etc/frr/{pathspace(site)}/frr.conf"
