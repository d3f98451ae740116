"""Where a series was measured: at which router, on which port and towards which neighbour."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from topologies.model import Network
from topologies.port_names import host_forms, port_key, router_matcher
from topologies.readers.monitors.measures import WORDS
from topologies.readers.monitors.samples import Key
from topologies.readers.monitors.signs import PORT_LABELS
from topologies.readers.parsing.columns import ENDS, SOURCE, TARGET
from topologies.readers.parsing.headings import folded, meaning_of

# Folded, and the surer first: Telegraf's `host` is often the collector, and gNMIc's `target` is the router itself.
_ROUTER_LABELS = (
    *("sysname", "hostname", "router", "routername", "devicename", "device", "node", "nodename", "nodeid", "switch"),
    *("producer", "agenthost", "agent", "source", "instance", "target", "host", "exporter"),
)
_DESCRIPTIONS = ("ifalias", "description", "descr", "alias", "interfacedescription")
_INDEXES = ("ifindex", "interfaceindex", "snmpindex")
_SUBINTERFACES = ("subinterfaceindex", "subinterface")
_ENDS = {SOURCE: re.compile("src|source|from|ingress|origin"), TARGET: re.compile("dst|dest|target|to|egress|peer")}
_TCP_PORT = re.compile(r"(?<!:):\d{2,5}$")
_DOMAIN = r"(?:(?:\.[\w-]+)*\.(?!(?:in|out|rx|tx)\b)[a-z]{2,}\b(?![-/]))?"
_TOKEN = re.compile(r"""[^\s,;|()\[\]{}"'<>→]+""")
_TRAILING = re.compile(rf"(?:[-_.:](?:if\w*octets|{'|'.join(sorted(WORDS))}|[kmg]?bps))*[-_.:]*$", re.IGNORECASE)
_LONGEST_TOKEN = 100


class Place(NamedTuple):
    """`router` and `neighbour` are routers of the network, or empty. `stranger` is a name that is none."""

    router: str = ""
    port: str = ""
    neighbour: str = ""
    stranger: str = ""
    # The router that the port's description names.
    described: str = ""


def is_place_label(label: str) -> bool:
    return folded(label) in (*_ROUTER_LABELS, *PORT_LABELS, *_DESCRIPTIONS, *_SUBINTERFACES, *_INDEXES) or bool(
        meaning_of(label, ENDS)
    )


class Places:
    """`ports` has the `port_key` of each interface that is known, with its router."""

    def __init__(self, network: Network, ports: Collection[tuple[str, str]] = ()) -> None:
        self._ids = dict(network.router_ids)
        self._indexed = {(router, index): port for router, index, port in network.port_indexes}
        names = [*network.adjacency, *self._ids]
        self._matcher, self._ports = router_matcher(names), ports
        forms = sorted({form for name in names for form in (name, *host_forms(name))}, key=len, reverse=True)
        # A number within the name of a port, such as the 1 of Te0/1, is no router.
        name = rf"(?<![^\W_])(?<!\d[/.:])(?:{'|'.join(map(re.escape, forms))})(?![^\W_]|(?<=\d)[/.]\d)"
        self._name = re.compile(rf"{name}{_DOMAIN}(?::\d{{3,5}}\b)?", re.IGNORECASE)

    def of(self, key: Key) -> tuple[Place, str]:
        """The place, and the rest of the key's name, which says what is measured."""
        labelled = self._labelled(key)
        if labelled.port and (labelled.router or labelled.stranger):
            return labelled, key.name
        if labelled.router and (labelled.neighbour or labelled.stranger):
            return labelled, key.name
        # As in `time,link,rate`, where one cell names both ends.
        cells = [value for label, value in key.labels if folded(label) in PORT_LABELS]
        for before in ([labelled.router], cells, [key.title])[: 2 if labelled.stranger and not cells else 3]:
            place, rest = self._written(" ".join([*before, key.name]).strip())
            if place.router:
                return place, rest
        return labelled._replace(stranger=labelled.stranger or key.name), key.name

    def _router(self, name: str) -> str:
        found = self._matcher(name) or self._matcher(_TCP_PORT.sub("", name)) or ""
        return self._ids.get(found, found)

    def _labelled(self, key: Key) -> Place:
        labels = {folded(label): value for label, value in key.labels}

        def among(names: Iterable[str]) -> list[str]:
            return [labels[name] for name in names if name in labels]

        sources, targets = (
            [value for label, value in key.labels if meaning_of(label, (end,))]
            or [value for label, value in labels.items() if begins.match(label) and label not in PORT_LABELS]
            for end, begins in _ENDS.items()
        )
        hosts = among(name for name in _ROUTER_LABELS if name not in ("target", "source"))
        # A flow has its own two ends, whichever router has reported it.
        has_ends = any(map(self._router, targets)) and any(map(self._router, sources))
        named = [*sources, *hosts] if has_ends else [*among(_ROUTER_LABELS), *sources]
        if "target" in labels and sources and not among(PORT_LABELS):
            named = sources
        router = _first(self._router, named)
        neighbour = _first(self._router, targets)
        ports = [port for port in among(PORT_LABELS) if not self._router(port)]
        port = next((port for port in ports if (router, port_key(port)) in self._ports), "".join(ports[:1]))
        if self._name.match(port) and not router:
            port = ""
        port += "".join(f".{number}" for number in among(_SUBINTERFACES)[:1] if port and number.isdigit())
        # A bare index must not be taken for the port of that number.
        port = port or "".join(self._indexed.get((router, index), f"ifIndex {index}") for index in among(_INDEXES)[:1])
        strangers = [name for name in (targets if router else named) if name != port and not self._router(name)]
        written = (match[0] for text in among(_DESCRIPTIONS) for match in self._name.finditer(text))
        described = set(map(self._router, written)) - {router, ""}
        return Place(
            router,
            port,
            "" if port and neighbour == router else neighbour,
            "" if neighbour and router else "".join(strangers[:1]),
            described.pop() if len(described) == 1 else "",
        )

    def _written(self, text: str) -> tuple[Place, str]:
        """From a legend such as `oslo -> bern (Mbps)` or `oslo - Traffic - Te0/1 Inbound`."""
        near = self._name.search(text)
        if not near or not (router := self._router(near[0])):
            return Place(), text
        rest = f"{text[: near.start()]} {text[near.end() :]}"
        port = self._port_in(rest, lambda token: (router, port_key(token)) in self._ports)
        far = self._name.search(rest.replace(port, " " * len(port), 1) if port else rest)
        neighbour = self._router(far[0]) if far else ""
        is_reversed = bool(far and re.search(r"(?:<-+|←|\bfrom)\s*$", rest[near.start() : far.start()]))
        rest = f"{rest[: far.start()]} {rest[far.end() :]}" if far else rest
        port = port or self._port_in(rest, lambda token: bool(re.fullmatch(r"(?:[a-z].*\d|\d.*/)\w*", token, re.I)))
        # `oslo-old Te0/1` is another router.
        glued = re.match(r"-(([^\W_]+).*)", text[near.end() :])
        known = tuple(filter(None, (port, far and far[0])))
        if glued and glued[2].lower() not in WORDS and not glued[1].startswith(known):
            return Place(), text
        if is_reversed and not port:
            router, neighbour = neighbour, router
        return Place(router, port, neighbour), rest.replace(port, " ", 1) if port else rest

    @staticmethod
    def _port_in(text: str, fits: Callable[[str], bool]) -> str:
        words = [word for word in _TOKEN.findall(text) if len(word) < _LONGEST_TOKEN]
        tokens = [_TRAILING.sub("", word, count=1).lstrip("-_.:/") for word in words]
        # As in `Ethernet 1/1`.
        spaced = [
            f"{kind} {number}"
            for kind, number in itertools.pairwise(tokens)
            if kind.isalpha() and kind.lower() not in WORDS and re.fullmatch(r"\d[\d/.:]*", number)
        ]
        return next(filter(fits, filter(None, (*spaced, *tokens))), "")


def _first(router_of: Callable[[str], str], names: Iterable[str]) -> str:
    return next(filter(None, map(router_of, names)), "")
