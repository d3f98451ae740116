"""What a protocol tells of one of its ants, for `antlab follow`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from nodeagent.core.messages import FlowKey, Followed, Message, Path
from nodeagent.core.port import Port

# The colony numbers its ants from 1, so it takes no notice when this one comes home.
FOLLOWED_NUMBER = 0


class Choice(NamedTuple):
    """One neighbour, as an ant sees it. `score` is None if the ant may not go there, and `note` then says why."""

    neighbour: str
    score: float | None
    note: str = ""


class Verdict(NamedTuple):
    """What came of an ant that is home: one word, and a sentence.

    "moved" holds only once the flow is on the path `wanted`, or if that is not known, on any other than before.
    """

    outcome: str
    reason: str
    wanted: Path = ()


class Guide(ABC):
    """Reads a protocol's tables and explains its ants. The protocol's own code moves them, unaware of this."""

    # The kind of ant, and in a few words what its scores, its costs and the entries of its table are.
    legend: Mapping[str, str]
    # An ant is followed no further.
    most_hops: float = math.inf
    # Stands for the reasons that `choices` gives, where a subclass of the protocol has made the choice.
    why = ""

    @abstractmethod
    def launch(self, target: str) -> None: ...

    @abstractmethod
    def is_followed(self, message: Message) -> bool:
        """Whether this, sent while the followed ant was being handled, is that ant going on."""

    @abstractmethod
    def is_returning(self, ant: Message) -> bool:
        """Whether an ant that has just left is on its way home. If not, `choices` is called next."""

    @abstractmethod
    def choices(self, ant: Message, came_by: Port | None, chosen: str) -> tuple[list[Choice], str]:
        """What an ant that has just left for `chosen` could choose from, and why it took that one."""

    @abstractmethod
    def cost(self, envelope: Followed[Any], ant: Message, port: Port) -> float:
        """What the ant measures of this router's link."""

    @abstractmethod
    def entries(self, flow: FlowKey) -> dict[str, float]:
        """This router's entry for each neighbour, in the table that returning ants change."""

    @abstractmethod
    def verdict(self, flow: FlowKey, ant: Message, path: Path) -> Verdict:
        """For an ant that has come home to a flow which was then on `path`."""

    def dead_end(self, router: str) -> str:
        return f"The ant found no way on from {router}."

    def is_deciding(self, flow: FlowKey) -> bool:
        """Whether the routers are still agreeing on the move that the ant has asked for."""
        return False
