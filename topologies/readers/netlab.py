"""netlab's topology files, with each of their ways to write a link.

A link of three or more nodes becomes a router called lan1, lan2 and so on, whose ways out cost almost nothing.
`lag.members` make a bundle, and other parallel links are routed. An interface with no cost gets
`ospf.reference_bandwidth` divided by its bandwidth, or 10 in a lab that runs only IS-IS. Components and fabrics are
not expanded.
"""

import contextlib
from collections.abc import Mapping
from typing import Any

from topologies.bundles import parse_capacity
from topologies.cables import DEFAULT_WEIGHTS
from topologies.errors import InputError
from topologies.link import ROUTED, WeightRule
from topologies.model import Network
from topologies.quantities import parse_rate
from topologies.readers.attributes import AttributedGraph, text
from topologies.readers.json_demands import end_keys
from topologies.readers.parsing.cells import is_number
from topologies.readers.parsing.document import Document, Place

_OWN_KEYS = {"defaults", "provider", "module", "groups", "plugin", "addressing", "vlans", "vrfs"}
_UNIT = "kbps"
_LEAVING_LAN = 0.001
_HIGHEST_COST = 65_535
# Those of a group are copied to each of its members.
_MOST_ATTRIBUTES = 100


def looks_like(document: Document) -> bool:
    """Whether a YAML file is netlab's, and not a node-link graph."""
    root = document.root
    if not isinstance(root, Mapping) or "edges" in root or not {"nodes", "groups"} & root.keys():
        return False
    if any(key.partition(".")[0] in _OWN_KEYS for key in root):
        return True
    nodes, links = root.get("nodes"), root.get("links")
    if isinstance(nodes, list) and any(
        isinstance(node, Mapping) and "id" in node and "name" not in node for node in nodes
    ):
        return False

    def names_its_ends(link: Any) -> bool:
        if isinstance(link, list):
            return len(link) > 2 and (not isinstance(link[2], str) or is_number(link[2]))
        keys = end_keys(link) if isinstance(link, Mapping) else []
        return len(keys) == 2 and all(isinstance(link[key], str) for key in keys)

    return not (isinstance(links, list) and any(map(names_its_ends, links)))


def read(document: Document) -> Network:
    if not isinstance(document.root, Mapping):
        raise InputError("a netlab file lists its routers under nodes:")
    return _Reader(document).read()


class _Reader:
    """Reads the nodes, and then the links of the lab itself and of its VLANs and VRFs."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._graph = AttributedGraph(document.name, {"capacity_unit": _UNIT}, document.directed)
        self._builder = self._graph.builder
        self._lans = self._lags = 0
        # How many members the bundle that is being read has, or 0 outside of one.
        self._members = 0

    def read(self) -> Network:
        document = self._document
        if any(key.partition(".")[0] in ("components", "fabric") for key in document.root):
            raise InputError("components and fabrics are not expanded; list their nodes and links in the file")
        self._add_nodes()
        self._add_links(("links",))
        for kind in ("vlans", "vrfs"):
            for name, _ in document.entries((kind,)):
                self._add_links((kind, name, "links"))
        for key in document.root:
            if key.startswith(("vlans.", "vrfs.")):
                self._add_links((key,) if key.endswith(".links") else (key, "links"))
        document.place = ()
        return self._graph.build()

    def _add_nodes(self) -> None:
        document = self._document
        for key, node in document.entries(("nodes",)):
            if isinstance(key, str):
                self._builder.mention(key)
            else:
                self._graph.add_node(text(node.get("name") if isinstance(node, Mapping) else node, "a node's name"), {})
        groups = document.at(("groups",))
        for name, group in groups.items() if isinstance(groups, Mapping) else ():
            own = group if isinstance(group, Mapping) else {}
            flags = (groups.get("_auto_create"), own.get("_auto_create"), document.root.get("groups._auto_create"))
            if any(map(_is_true, flags)) and isinstance(group, Mapping | list) and own.get("type", "node") == "node":
                for _, member in document.entries(("groups", name, "members") if own else ("groups", name)):
                    if (router := text(member, "a member of a group")) not in groups:
                        self._builder.mention(router)

    def _add_links(self, place: Place, shared: Mapping[str, Any] | None = None) -> None:
        """`shared` holds the attributes of the group or the bundle that these links are members of."""
        for key, link in self._document.entries(place):
            if isinstance(key, str):
                # A mapping only sorts the links under headings.
                self._add_links((*place, key), shared)
            elif isinstance(link, Mapping):
                self._add_described(link, (*place, key), shared or {})
            else:
                names = link if isinstance(link, list) else self._split(text(link, "a link"))
                self._connect([text(name, "a node's name") for name in names], shared or {}, {})

    def _add_described(self, link: Mapping[str, Any], place: Place, shared: Mapping[str, Any]) -> None:
        if _is_true(link.get("disable")):
            self._builder.count("disabled links left out")
            return
        routers, attributes, interfaces = list[str](), dict(shared), dict[str, dict[str, Any]]()
        for key, value in link.items():
            router, _, attribute = (key, "", "") if key in self._builder.keys else key.partition(".")
            if router in self._builder.keys:
                routers.append(router)
                own = {attribute: value} if attribute else value if isinstance(value, Mapping) else {}
                interfaces.setdefault(router, {}).update(own)
                if "bandwidth" in own:
                    attributes.setdefault("bandwidth", own["bandwidth"])
            elif value is None:
                self._builder.require(key)
            elif key not in ("interfaces", "members", "group", "lag", "lag.members"):
                attributes[key] = value
        if len(attributes) > _MOST_ATTRIBUTES:
            raise InputError(f"a link may have at most {_MOST_ATTRIBUTES} attributes")
        for members in (("members",), ("lag.members",), ("lag", "members")):
            if self._document.at((*place, *members)) is not None:
                if members != ("members",):
                    self._lags += 1
                    self._members = sum(1 for _ in self._document.entries((*place, *members)))
                self._add_links((*place, *members), attributes)
                self._members = 0
                return
        for _, interface in self._document.entries((*place, "interfaces")):
            routers.append(text(interface.get("node") if isinstance(interface, Mapping) else interface, "the node"))
            interfaces[routers[-1]] = dict(interface) if isinstance(interface, Mapping) else {}
        if not routers:
            raise InputError("this link names none of the nodes")
        self._connect(list(dict.fromkeys(routers)), attributes, interfaces)

    def _split(self, link: str) -> list[str]:
        """The routers in `a-b`, whose own names may hold hyphens."""
        if link in self._builder.keys:
            return [link]
        parts = [part.strip() for part in link.split("-")]
        cuts = range(1, min(len(parts), 20))
        halves = (["-".join(parts[:cut]), "-".join(parts[cut:])] for cut in cuts)
        found = [pair for pair in halves if all(name in self._builder.keys for name in pair)]
        if len(found) > 1:
            raise InputError(f"{link!r} may join {found[0]} or {found[1]}; write the link as a list")
        return found[0] if found else parts

    def _connect(self, routers: list[str], given: Mapping[str, Any], interfaces: Mapping[str, Any]) -> None:
        """`interfaces` holds the attributes that the link has at each router."""
        self._builder.require(*routers)
        attributes = _with_impairment(given)
        ports = [str(interfaces.get(router, {}).get("ifname") or "") for router in routers]
        costs = [_cost(interfaces.get(router, {})) or _cost(given) for router in routers]
        # Outside of a bundle, netlab gives each link addresses of its own. It names a bundle by the device's kind.
        implied = {"lag": str(self._lags) if self._members else ROUTED}
        unset = [self._unset_cost(router, interfaces.get(router, {}), attributes) for router in routers]
        rules = ["" if cost else rule for cost, (_, rule) in zip(costs, unset, strict=True)]
        has_weights = any(costs) or any(weight for weight, _ in unset)
        filled = [cost or weight or 1 for cost, (weight, _) in zip(costs, unset, strict=True)]
        if any(costs):
            attributes = {key: value for key, value in attributes.items() if not _cost({key: value})}
        if is_number(str(attributes.get("bandwidth"))):
            self._builder.note(f"a bandwidth with no unit is taken as {_UNIT}, as netlab configures it")
        if len(routers) < 2:
            self._builder.count("stub links, which have only one node, left out")
        elif len(routers) == 2:
            # An interface with no cost of its own has the default, not that of the other end.
            weights = {"weight": filled[0], "reverse_weight": filled[1]} if has_weights else {}
            implied |= {"weight rule": rules[0], "reverse_weight rule": rules[1]} if has_weights else {}
            self._graph.add_edge(routers[0], routers[1], attributes | weights, False, ports, implied)
        else:
            self._lans += 1
            self._builder.count("links of three or more nodes, each made a router called lan1, lan2 and so on")
            self._graph.add_node(lan := f"\0lan{self._lans}", {"name": f"lan{self._lans}"})
            for router, port, cost, rule in zip(routers, ports, filled, rules, strict=True):
                # OSPF charges only for entering a LAN, but a weight cannot be 0.
                weights = {"weight": cost, "reverse_weight": _LEAVING_LAN} if has_weights else {}
                implied = {"weight rule": rule, "reverse_weight rule": "automatic"} if has_weights else {}
                self._graph.add_edge(router, lan, attributes | weights, False, (port, ""), implied)

    def _unset_cost(
        self, router: str, interface: Mapping[str, Any], link: Mapping[str, Any]
    ) -> tuple[int | None, WeightRule]:
        """What the router makes of an interface that is given no cost, if the file tells."""
        root = self._document.root
        nodes = root.get("nodes")
        node = nodes.get(router) if isinstance(nodes, Mapping) else None
        scopes = [scope for scope in (node, root, root.get("defaults")) if isinstance(scope, Mapping)]
        modules = str(next((scope["module"] for scope in scopes if "module" in scope), ""))
        if "isis" in modules and "ospf" not in modules:
            return int(DEFAULT_WEIGHTS["isis"]), "automatic"
        settings = (_setting(scope, "ospf", "reference_bandwidth") for scope in scopes)
        if (reference := next(filter(None, settings), None)) is None:
            return None, "default"
        kbps = 1000 * parse_rate(str(reference), "ospf.reference_bandwidth", None)
        # A bandwidth that cannot be read gets its error when the link is added.
        with contextlib.suppress(InputError):
            if bandwidth := parse_capacity(str(interface.get("bandwidth") or link.get("bandwidth") or 0), _UNIT)[0]:
                return min(max(int(kbps / (bandwidth * (self._members or 1))), 1), _HIGHEST_COST), "automatic"
        return None, "default"


def _with_impairment(given: Mapping[str, Any]) -> dict[str, Any]:
    """The delay and the rate that `tc` sets are those that packets really meet."""
    attributes = dict(given)
    if isinstance(attributes.get("tc"), Mapping):
        attributes |= {f"tc.{name}": value for name, value in attributes.pop("tc").items()}
    for name, meaning in (("tc.delay", "delay"), ("tc.rate", "capacity")):
        if name in attributes:
            attributes[meaning] = attributes.pop(name)
    return attributes


def _cost(attributes: Mapping[str, Any]) -> Any:
    keys = (("ospf", "cost"), ("isis", "metric"), ("isis", "cost"))
    return next(filter(None, (_setting(attributes, *key) for key in keys)), None)


def _setting(attributes: Mapping[str, Any], protocol: str, key: str) -> Any:
    """What is written as `ospf.cost: 10` or as `ospf: {cost: 10}`."""
    nested = attributes.get(protocol)
    return attributes.get(f"{protocol}.{key}") or (isinstance(nested, Mapping) and nested.get(key))


def _is_true(value: Any) -> bool:
    return str(value).lower() in ("true", "yes", "on")
