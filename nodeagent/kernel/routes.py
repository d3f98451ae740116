"""A router's forwarding table, as kernel routes.

The main table has the shortest path to each destination. Each source has a table of its own, which a policy rule
consults first, with a route for each of its flows that passes here.

They are written through one `ip -batch`, at 0.05 ms a route and 6.7 MB. pyroute2 0.9.8 takes 0.58 ms and 14 MB.
"""

from collections.abc import Iterable, Iterator, Mapping

from nodeagent.core.messages import FlowKey
from nodeagent.kernel.attachment import Attachment

_FIRST_TABLE, _RULE_PRIORITY = 1001, 1000
# (source, destination). The source is None in the main table.
_Key = tuple[str | None, str]


class Routes:
    """Remembers what the kernel has, and gives the `ip` commands for each difference."""

    def __init__(self, attachment: Attachment) -> None:
        self._name, self._site, self._addresses = attachment.router, attachment.site, attachment.addresses
        self._tables = {name: _FIRST_TABLE + number for number, name in enumerate(self._addresses)}
        self._installed: dict[_Key, str] = {}
        self._shortest: Mapping[str, str] = {}

    def reset(self) -> Iterator[str]:
        """An earlier process of this router may have left rules and routes."""
        self._installed.clear()
        self._shortest = {}
        yield "route flush table all protocol static"
        yield "rule flush protocol static"
        for source, table in self._tables.items():
            # A program's packet has no source address yet when its route is looked up.
            selector = "iif lo" if source == self._name else f"from {self._addresses[source]}"
            yield f"rule add {selector} lookup {table} priority {_RULE_PRIORITY} protocol static"

    def forget(self, neighbour: str) -> None:
        """The kernel has dropped the routes over an interface that was set down."""
        self._installed = {key: via for key, via in self._installed.items() if via != neighbour}
        self._shortest = {target: via for target, via in self._shortest.items() if via != neighbour}

    def set_shortest(self, next_hops: Mapping[str, str]) -> Iterator[str]:
        if next_hops != self._shortest:
            targets, self._shortest = next_hops.keys() | self._shortest.keys(), next_hops
            for target in targets:
                yield from self._set((None, target), next_hops.get(target))

    def set_flows(self, next_hops: Iterable[tuple[FlowKey, str | None]]) -> Iterator[str]:
        for flow, via in next_hops:
            if flow[0] in self._tables:
                yield from self._set(flow, via)

    def _set(self, key: _Key, via: str | None) -> Iterator[str]:
        source, target = key
        if via == self._installed.get(key) or target not in self._addresses:
            return
        route = f"{self._addresses[target]} table {'main' if source is None else self._tables[source]}"
        if via is None:
            del self._installed[key]
            yield f"route delete {route}"
        else:
            self._installed[key] = via
            # `replace` is atomic, so no packet finds the route missing.
            hop = f"via {self._addresses[via]} dev {self._site.interfaces[via]} onlink"
            yield f"route replace {route} {hop} src {self._site.address} protocol static"
