"""A flow, as its source sees it."""

from dataclasses import dataclass

from nodeagent.core.forwarding import Entry
from nodeagent.core.messages import UNLIMITED, Delays, FlowKey, Length, Path


@dataclass(slots=True, eq=False)
class Flow:
    """Traffic from this router to one target. `current` carries it, and `pending` is a path being set up."""

    key: FlowKey
    rate: float
    # The last confirmed path, kept after it breaks to tell whether the next one is a change.
    last_path: Path = ()
    current: Entry | None = None
    pending: Entry | None = None
    # The protocol's next hops have changed, so the path must be set up again.
    outdated: bool = False
    # How long the protocol allows its path to be.
    longest: Length = UNLIMITED

    @property
    def target(self) -> str:
        return self.key[1]

    @property
    def path(self) -> Path:
        """The path that carries the flow; empty while it has none."""
        return self.current.path if self.current else ()

    @property
    def delays(self) -> Delays:
        return self.current.delays if self.current else ()

    @property
    def longest_allowed(self) -> Length:
        """A new path must keep to the limit, or at least break it no more than the present one."""
        return self.current.widened(self.longest) if self.current else self.longest

    def allows(self, path: Path) -> bool:
        """Whether `path` has few enough hops. Its delay is certain only once it has been set up."""
        return len(path) - 1 <= self.longest_allowed.hops

    @property
    def steady(self) -> bool:
        """Whether the flow has a path and is not in the middle of changing it."""
        return self.current is not None and self.pending is None
