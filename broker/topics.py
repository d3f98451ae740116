"""The topics of one lab. docs/architecture.md says what travels on each."""

from functools import lru_cache
from urllib.parse import quote, unquote

# In bytes. A lab drops a larger frame on its topic of requests.
LARGEST_REQUEST = 2**20


def token(name: str) -> str:
    """`name` as one topic level: real names hold `/`, `+`, `#`, spaces and accents."""
    return quote(name, safe="")


@lru_cache(maxsize=8192)
def parse(topic: str) -> tuple[str, str]:
    """The kind of a topic, and the router that it names first ("" if none)."""
    _, _, kind, name, *_ = [*topic.split("/"), "", "", ""]
    return kind, unquote(name)


class Topics:
    """Builds the topic names under one lab's prefix."""

    _link_kind = "link"

    def __init__(self, lab: str) -> None:
        self._prefix = f"antlab/{token(lab)}"
        self.all_telemetry = f"{self._prefix}/telemetry/+"
        self.all_air = f"{self._prefix}/air/+"
        self.handover = f"{self._prefix}/legacy"
        self.requests = f"{self._prefix}/request"
        # One topic for all replies: the embedded broker never frees a filter, so one per client would leak.
        self.replies = f"{self._prefix}/reply"

    def link(self, source: str, target: str) -> str:
        return f"{self._prefix}/{self._link_kind}/{token(source)}/{token(target)}"

    def links_into(self, router: str) -> str:
        return f"{self._prefix}/{self._link_kind}/+/{token(router)}"

    def air(self, router: str) -> str:
        return f"{self._prefix}/air/{token(router)}"

    def control(self, router: str) -> str:
        return f"{self._prefix}/control/{token(router)}"

    def telemetry(self, router: str) -> str:
        return f"{self._prefix}/telemetry/{token(router)}"


class GuardTopics(Topics):
    """The links of `antlab guard`. Agents that change real routers hear neither a lab's routers nor a dry run."""

    def __init__(self, lab: str, *, apply: bool) -> None:
        super().__init__(lab)
        self._link_kind = "guard" if apply else "dry-run"
