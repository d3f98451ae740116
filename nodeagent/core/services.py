"""The calls that go from a protocol down to its router. `nodeagent.plugin` exports this class as `Router`."""

import random

from nodeagent.core.colony import Colony
from nodeagent.core.control import Settings
from nodeagent.core.flows import Flows
from nodeagent.core.forwarding import ForwardingTable
from nodeagent.core.igp import Igp
from nodeagent.core.messages import EVERYONE, FlowKey, Message
from nodeagent.core.neighbours import Neighbours
from nodeagent.core.node import Node
from nodeagent.core.packets import Packets
from nodeagent.core.port import Port
from nodeagent.core.radio import Radio
from nodeagent.core.rules import RuleTable
from nodeagent.core.signalling import Signalling
from nodeagent.core.sleep import Sleep


class RouterServices:
    """A router as its protocol sees it: the neighbours, the clock, and the parts that carry traffic.

    `Router` adds what an engine calls, which is no business of a protocol.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        # Protocols read these for every message, so they are attributes and not properties.
        self.name = node.name
        self.boot = node.boot
        self.clock = node.clock
        self.day = node.day
        self.ports = node.ports
        self.neighbours = node.neighbours
        self.counters = node.counters
        self.noise = node.noise
        # For the protocol's own choices. Losses and jitter are drawn from `noise`.
        self.rng = random.Random(f"{node.settings.seed} {node.name}")

        self.rules: RuleTable[str] = RuleTable()
        self.table = ForwardingTable(self._load_changed)
        self.signalling = Signalling(node, self.table)
        self._wired = Neighbours(node, on_down=self.signalling.neighbour_down)
        self.sleep = Sleep(node, self.table, self._wired)
        self.igp = Igp(node)
        self.flows = Flows(node, self.signalling)
        self.colony = Colony(node, self.flows)
        self.packets = Packets(node)
        self.radio = Radio(node, self.packets) if node.has_radio else None

    @property
    def settings(self) -> Settings:
        return self._node.settings

    def broadcast(self, message: Message) -> None:
        """Send once to every neighbour: one frame on a radio, and one message on each wire."""
        if self.radio:
            self.counters[message.counted_as] += 1
            self._node.outbox.append((EVERYONE, message))
        else:
            for port in self.neighbours.values():
                port.send(message)

    def relay(self, message: Message) -> None:
        """Broadcast in answer to a broadcast. On a radio it waits a random moment, or all the answers would collide."""
        if self.radio:
            self.radio.after_jitter(lambda: self.broadcast(message))
        else:
            self.broadcast(message)

    def time_to(self, port: Port) -> float:
        """How long a message now takes to this neighbour, with the wait in the queue."""
        return self.radio.time_to(port) if self.radio else port.config.delay + self.packets.queueing_time(port)

    def hop_time(self) -> float:
        """How long a message now takes to a typical neighbour."""
        return self._node.hop_time()

    def crossing_time(self) -> float:
        """About how long news takes to cross the network."""
        return self._node.crossing_time()

    def mark_changed(self) -> None:
        """Have telemetry sent soon."""
        self._node.changed = True

    def mark_busy(self) -> None:
        """Have telemetry sent soon, unless the orchestrator already knows that this router is busy."""
        self._node.changed |= not self._node.reported_busy

    def _load_changed(self, flow: FlowKey) -> None:
        self._node.changed = True
        self._node.protocol.load_changed(flow)
