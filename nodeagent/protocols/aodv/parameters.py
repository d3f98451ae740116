"""The configuration parameters of RFC 3561."""

from typing import Annotated

from msgspec import Meta

from nodeagent.core.parameters import Parameters, Share

_Hops = Annotated[int, Meta(ge=1, le=255)]
_Count = Annotated[int, Meta(ge=0, le=255)]
_PerSecond = Annotated[int, Meta(ge=1, le=10**6)]


class AodvParameters(Parameters):
    """Those of section 10, with its names. The limits on the times keep a route's lifetime within a reply's field."""

    active_route_timeout: Annotated[float, Meta(ge=0.01, le=1000), "The seconds that an unused route lasts."] = 3.0
    node_traversal_time: Annotated[float, Meta(ge=1e-4, le=3), "The seconds that a hop is expected to take."] = 0.04
    ttl_start: Annotated[_Hops, "How many hops a source's first request travels."] = 1
    ttl_increment: Annotated[_Hops, "How many more each further request travels."] = 2
    ttl_threshold: Annotated[_Count, "Beyond this many hops, a request floods the whole network."] = 7
    timeout_buffer: Annotated[_Count, "A reply is awaited as if it came from this many hops further."] = 2
    rreq_retries: Annotated[int, Meta(ge=0, le=20), "How often a flood is repeated."] = 2
    rreq_ratelimit: Annotated[_PerSecond, "The most requests that a router starts in a second."] = 10
    rerr_ratelimit: Annotated[_PerSecond, "The most route errors that it sends in a second."] = 10
    local_add_ttl: Annotated[_Hops, "How many hops a local repair looks beyond the broken route's length."] = 2
    max_repair_share: Annotated[Share, "MAX_REPAIR_TTL as a share of the diameter; 0 turns local repair off."] = 0.3

    @property
    def my_route_timeout(self) -> float:
        return 2 * self.active_route_timeout

    @property
    def delete_period(self) -> float:
        return 5 * self.active_route_timeout
