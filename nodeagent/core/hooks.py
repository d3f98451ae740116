"""The calls that go from a router's core up to its protocol."""

from collections.abc import Mapping
from typing import Any, ClassVar

from nodeagent.core.flow import Flow
from nodeagent.core.guide import Guide
from nodeagent.core.messages import FlowKey, Message, Packet, Path
from nodeagent.core.port import Port


class ProtocolHooks:
    """All that the parts of a router know of its protocol. A notification does nothing unless it is overridden.

    Protocols subclass `Protocol`, which adds the router. The parts cannot import that class, since it imports them.
    """

    # Whether the router before a break tries `next_hop` itself before it gives the path up.
    repairs_locally: ClassVar[bool] = False
    # If its routes come from the orchestrator, as rules: who decides them, by its `antlab.controllers` entry point.
    controller: ClassVar[str | None] = None
    # Whether it broadcasts in every hello round, so that a silent neighbour on the radio is a lost one.
    beacons: ClassVar[bool] = False
    # What a score of `follow_scores` is. It ends the sentence "A score is ...".
    follow_meaning: ClassVar[str] = "what the protocol's follow_scores gives that neighbour"

    def next_hop(self, target: str, trail: Path) -> str | None:
        """The neighbour for a path to `target` that has come along `trail`, which ends at this router."""
        raise NotImplementedError

    def shortest_paths(self) -> dict[str, str]:
        """Destination → the next hop for real packets that belong to no flow."""
        return {}

    def bypassed(self, path: Path, port: Port) -> Path:
        """What a flow on `path` can take at once, now that the link of `port` has failed; empty if nothing is known."""
        return ()

    def forward(self, packet: Packet) -> None:
        """Give a packet for another router to one of `router.packets.send`, `hold` and `drop`."""
        raise NotImplementedError

    def arrived(self, packet: Packet) -> None:
        """A packet has reached its destination, this router."""

    def undelivered(self, message: Message) -> None:
        """The radio got no acknowledgement of one of the protocol's messages. Its neighbour is already down.

        A packet that comes back in this way goes to `forward` again.
        """

    def neighbour_up(self, port: Port) -> None:
        """A neighbour can now be spoken to."""

    def neighbour_down(self, port: Port) -> None:
        """A neighbour is gone, and has forgotten whatever it was told."""

    def hello_round(self, *, injected: bool) -> None:
        """Hellos were just sent, on time or for `antlab hello`. What is sent now travels in the same frames."""

    def configured(self) -> None:
        """The router has a new configuration. Its settings, ports or flows may have changed."""

    def sleep_changed(self, port: Port) -> None:
        """The port's `awake`, `waking` or `phase` has changed."""

    def counters_read(self) -> None:
        """Where the IGP routes: `router.igp` has new readings, or they have gone stale."""

    def traffic_changed(self) -> None:
        """A flow that starts here was added, removed or given a new rate."""

    def path_changed(self, flow: Flow) -> None:
        """A flow that starts here has a newly confirmed path."""

    def load_changed(self, flow: FlowKey) -> None:
        """A flow has joined, left or changed its way through this router."""

    def set_pheromone(self, destination: str, neighbour: str, value: float) -> None:
        """`antlab pheromone` has injected a value."""

    def run_round(self) -> None:
        """`antlab pace --step` asks for one round of ants."""

    def guide(self) -> Guide | None:
        """What explains this protocol's ants to `antlab follow`."""
        return None

    def follow_scores(self, ant: Any) -> Mapping[str, float] | None:
        """The score of each neighbour to which the ant that has just left could have gone; None on its way home.

        With this method, `antlab follow` can show a plug-in's own ants.
        """
        raise NotImplementedError

    def follow_table(self, flow: FlowKey) -> Mapping[str, float]:
        """This router's entry for each neighbour, in the table that the flow's returning ants change."""
        return {}

    def follow_launch(self, target: str) -> None:
        """Send one ant to `target`. A protocol that has called `router.colony.start` need not define it."""

    def tables(self) -> dict[str, Any]:
        """What `antlab show` adds to the core's view of this router, as plain JSON data."""
        return {}

    @property
    def busy(self) -> bool:
        """Whether an exchange is under way that may still change a path."""
        return False

    @property
    def waiting(self) -> bool:
        """Whether a timer is running after which a port may sleep or wake, so that the lab has not yet converged."""
        return False


def is_overridden(method: object) -> bool:
    """Whether a protocol's method is a plug-in's own."""
    return not str(getattr(method, "__module__", "")).startswith("nodeagent.")
