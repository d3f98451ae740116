"""Asking and configuring FRR's daemons over their vty sockets, as vtysh does, but with no process for each command."""

import json
import re
import socket
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from nodeagent.kernel.errors import DataPlaneError, NoAnswer
from nodeagent.kernel.igp.reach import Reach

Igp = Literal["ospf", "isis"]

_ANSWER_SECONDS = 1.0
# A zebra that hangs is left alone for so long, or each port would wait for it in turn before it woke.
_SILENT_SECONDS = 5.0
# An answer ends with these, and then with the command's status.
_END = b"\0\0\0"
_COST_COMMAND = {"ospf": "ip ospf cost", "isis": "isis metric"}
_DEFAULT_METRIC = 10


class IgpState(NamedTuple):
    # Interface → its cost. OSPF gives none for one that is down.
    costs: dict[str, int]
    # Interface → the routers that are adjacent on it, as the IGP names them.
    adjacent: dict[str, set[str]]
    # In OSPF, this router's own id.
    router_id: str = ""
    # Whether it asks the others to send nothing through it, by `max-metric` or the overload bit.
    overloaded: bool = False


class Frr:
    """`folder` has the sockets. Raises `NoAnswer`, and `DataPlaneError` for a command that is refused."""

    def __init__(self, reach: Reach, folder: str, igp: Igp) -> None:
        self.folder, self.igp = folder, igp
        self._daemon, self._zebra = _Vty(reach, folder, f"{igp}d"), _Vty(reach, folder, "zebra")
        self._cost_command = _COST_COMMAND[igp]
        self._ask_zebra_from = 0.0

    def state(self) -> IgpState:
        try:
            return self._ospf_state() if self.igp == "ospf" else self._isis_state()
        except (ValueError, LookupError, TypeError, AttributeError):
            raise DataPlaneError(f"the answer of FRR's {self.igp}d cannot be read") from None

    def cost_lines(self, interface: str) -> tuple[str, ...]:
        """What the running configuration says of the interface's cost."""
        return tuple(line for line in self._daemon.lines_of(interface) if line.startswith(f"{self._cost_command} "))

    def cost_in(self, lines: Sequence[str]) -> int | None:
        """The cost that such lines give, unless it is left to the bandwidth, or is set by level or by address."""
        if not lines:
            return _DEFAULT_METRIC if self.igp == "isis" else None
        costs = (line.removeprefix(f"{self._cost_command} ") for line in lines)
        return next((int(cost) for cost in costs if cost.isdigit()), None)

    def set_cost(self, interface: str, cost: int) -> None:
        self._configure(interface, [f"{self._cost_command} {cost}"])

    def restore_cost(self, interface: str, lines: Sequence[str]) -> None:
        """Put back what `cost_lines` gave, so that a cost that was not configured is again not."""
        overwrites = lines and self.cost_in(lines) is not None
        self._configure(interface, lines if overwrites else [f"no {self._cost_command}", *lines])

    def holds_down(self, port: str) -> bool:
        """Whether FRR is known to have `shutdown` for the port. The kernel cannot tell that if it was down already."""
        try:
            return time.monotonic() >= self._ask_zebra_from and "shutdown" in self._zebra.lines_of(port)
        except DataPlaneError:
            self._ask_zebra_from = time.monotonic() + _SILENT_SECONDS
            return False

    def close(self) -> None:
        self._daemon.close()
        self._zebra.close()

    def _configure(self, interface: str, lines: Sequence[str]) -> None:
        try:
            for line in ("configure terminal", f"interface {interface}", *lines, "end"):
                self._daemon.run(line)
        except DataPlaneError:
            # The session would stay in the interface's configuration.
            self._daemon.close()
            raise

    def _ospf_state(self) -> IgpState:
        interfaces = json.loads(self._daemon.run("show ip ospf interface json")).get("interfaces", {})
        neighbours = json.loads(self._daemon.run("show ip ospf neighbor json")).get("neighbors", {})
        adjacent = defaultdict(set)
        for router, rows in neighbours.items():
            for row in rows:
                if row.get("nbrState", row.get("state", "")).startswith("Full"):
                    adjacent[row["ifaceName"].partition(":")[0]].add(router)
        running = {name: row for name, row in interfaces.items() if "cost" in row}
        router_id = next((row.get("routerId", "") for row in running.values()), "")
        areas = json.loads(self._daemon.run("show ip ospf json") or "{}").get("areas", {})
        overloaded = any(area.get("originStubMaxDistRouterLsa") for area in areas.values())
        return IgpState(
            {name: int(row["cost"]) for name, row in running.items()}, dict(adjacent), router_id, overloaded
        )

    def _isis_state(self) -> IgpState:
        """From the text: FRR 8's JSON keeps only one neighbour of a segment, and its columns run into each other."""
        costs, adjacent = {}, defaultdict(set)
        for block in self._daemon.run("show isis interface detail").split("  Interface: ")[1:]:
            # The higher level counts, unless only the lower one has neighbours.
            if levels := re.findall(r"Metric: (\d+)(, Active neighbors: [1-9])?", block):
                costs[block.partition(",")[0]] = int(max(reversed(levels), key=lambda level: bool(level[1]))[0])
        for router, interface in isis_neighbours(self._daemon.run("show isis neighbor detail")):
            adjacent[interface].add(router)
        # A star marks the router's own LSP, and the last column is ATT/P/OL.
        overloaded = re.search(r"\.00-00 +\* .* \d/\d/1 *$", self._daemon.run("show isis database"), re.M)
        return IgpState(costs, dict(adjacent), overloaded=bool(overloaded))


def isis_neighbours(detail: str) -> list[tuple[str, str]]:
    """Each that is Up, with its interface. Without `detail`, a name of 12 letters runs into the next column."""
    return re.findall(r"(\S+) *\n +Interface: (\S+), Level: \d, State: Up", detail)


class _Vty:
    """A session with one daemon. It is opened when it is needed, and so again after the daemon has restarted."""

    def __init__(self, reach: Reach, folder: str, daemon: str) -> None:
        self._reach, self._path, self._daemon = reach, f"{folder}/{daemon}.vty", daemon
        self._socket: socket.socket | None = None

    def run(self, command: str) -> str:
        try:
            if not self._socket:
                self._socket = self._reach.open(self._connect)
                self._socket.settimeout(_ANSWER_SECONDS)
                self.run("enable")
            self._socket.sendall(command.encode() + b"\0")
            answer = bytearray()
            while answer[-4:-1] != _END:
                if not (more := self._socket.recv(2**16)):
                    raise ConnectionResetError
                answer += more
        except OSError as error:
            self.close()
            raise NoAnswer(f"FRR's {self._daemon} does not answer") from error
        text = answer[:-4].decode(errors="replace")
        if answer[-1]:
            raise DataPlaneError(f"FRR has refused `{command}`: {' '.join(text.split())[:200]}")
        return text

    def lines_of(self, interface: str) -> list[str]:
        """In the running configuration, which is all that this command shows."""
        found = re.search(rf"^interface {re.escape(interface)}(?: .*)?\n((?: .*\n)*)", self.run("write terminal"), re.M)
        return [line.strip() for line in found[1].splitlines()] if found else []

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _connect(self) -> socket.socket:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(_ANSWER_SECONDS)
            connection.connect(self._path)
            return connection.dup()
