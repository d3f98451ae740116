"""containerlab's topology files, and the `topology-data.json` that it exports.

Hosts and bridges are routers too. The endpoints name the ports, and a link with only one end in the lab is left out.
"""

from collections.abc import Mapping
from typing import Any

from topologies.errors import InputError
from topologies.model import Network
from topologies.readers.attributes import AttributedGraph, text
from topologies.readers.parsing.document import Document

# These stand in place of a node where a link leads out of the lab.
_OUTSIDE = ("host", "mgmt-net", "macvlan")
_BRIDGES = ("bridge", "ovs-bridge")
_STRUCTURE = ("endpoints", "type", "a", "z", "vars", "labels")


def looks_like(document: Document) -> bool:
    if document.at(("type",)) == "clab":
        return True
    links = document.at(("topology", "links"))
    if isinstance(links, list) and links:
        return any(isinstance(link, Mapping) and ("endpoints" in link or "endpoint" in link) for link in links)
    return isinstance(document.at(("topology", "nodes")), Mapping) and document.at(("topology", "edges")) is None


def read(document: Document) -> Network:
    home = () if document.at(("type",)) == "clab" else ("topology",)
    if not isinstance(document.at((*home, "nodes")), Mapping):
        raise InputError("a containerlab file lists its routers by name under topology: nodes:")
    graph = AttributedGraph(document.name, directed=document.directed)
    for name, node in document.entries((*home, "nodes")):
        graph.add_node(name, {})
        if isinstance(node, Mapping) and node.get("kind") in _BRIDGES:
            graph.builder.count("bridges, kept as routers")
    for _, link in document.entries((*home, "links")):
        ends = list(map(_router, _ends(link)))
        routers = [name for name in ends if name in graph.builder.keys or name not in _OUTSIDE]
        graph.builder.require(*routers)
        if len(routers) < 2:
            graph.builder.count(
                "links that lead out of the lab left out", link=(ends[0], ends[-1]) if ends[1:] else None
            )
            continue
        nested = [link[key] for key in ("labels", "vars") if isinstance(link.get(key), Mapping)]
        attributes = {key: value for part in (*nested, link) for key, value in part.items() if key not in _STRUCTURE}
        graph.add_edge(routers[0], routers[1], attributes, directed=False, ports=list(map(_interface, _ends(link))))
    document.place = ()
    return graph.build()


def _ends(link: Any) -> list[Any]:
    match link:
        case {"endpoints": [a, z]} | {"endpoints": {"a": a, "z": z}} | {"a": a, "z": z}:
            return [a, z]
        case {"endpoint": end}:
            return [end]
    raise InputError('a link needs two endpoints, as in endpoints: ["r1:eth1", "r2:eth1"]')


def _interface(end: Any) -> str:
    return str(end.get("interface") or "") if isinstance(end, Mapping) else str(end).partition(":")[2].strip()


def _router(end: Any) -> str:
    if isinstance(end, Mapping):
        return text(end.get("node"), "the endpoint's node")
    return text(end, "the endpoint").partition(":")[0].strip()
