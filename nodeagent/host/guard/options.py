"""What the command line hands to the agent's program."""

from msgspec import Struct

from nodeagent.core.parameters import Value


class AgentOptions(Struct, frozen=True):
    router: str
    lab: str
    apply: bool
    # Those of FRR's sockets, and of the record of changes.
    frr_folder: str
    state_folder: str
    parameters: dict[str, Value] = {}
    # Neighbour → each interface that leads there, followed by its members. They replace the plan's names.
    ports: dict[str, list[list[str]]] = {}
    # The host and port at which to serve them.
    metrics: tuple[str, int] | None = None
