"""Node-link graphs, as networkx, D3, vis.js, Cytoscape, NetJSON and others write them, and networkx's own graphs.

graphology, JSON Graph Format and meshviewer are among the others. The list of nodes may be missing, and a link may
name a node by its id, its name or its position in that list.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from topologies.builder import listing
from topologies.errors import InputError
from topologies.link import ATTRIBUTES, SOURCE_PORT
from topologies.model import Network
from topologies.readers import json_demands
from topologies.readers.attributes import GROUPS_LEFT_OUT, AttributedGraph, declared_direction, drawn_position
from topologies.readers.json_demands import end_keys, node_key
from topologies.readers.parsing.document import Document, Place
from topologies.readers.parsing.headings import folded, meaning_of

EDGE_ORDER = "an undirected graph may swap the ends of an edge; its attribute `source` says where source_port is"

_NODE_LISTS = ("nodes", "vertices", "routers", "devices", "switches")
_EDGE_LISTS = ("edges", "links", "arcs", "connections")
# The keys under which a file may hold its graph, and those under which a node or an edge may hold its attributes.
_WRAPPERS = ("elements", "graph", "graphs", "topology", "network", "data")
_NESTED = ("data", "attributes", "properties", "metadata", "location", "coordinates", "options", "params", "opts")
_OTHER_IDS = ("nodeid", "key", "uid", "uuid", "dpid", "routerid", "deviceid", "index")
_KNOWN = {"directed", "multigraph", "graph", "demands", "adjacency", *_NODE_LISTS, *_EDGE_LISTS}
_SIDED = (SOURCE_PORT, *(attribute.back for attribute in ATTRIBUTES.values() if attribute.back))
_SHAPE = 'a graph is an object with "nodes" and either "edges" or "links", or only a list of links'


class _Node(NamedTuple):
    place: Place
    attributes: dict[Any, Any]


class _Edge(NamedTuple):
    place: Place
    a: str
    b: str
    attributes: Mapping[Any, Any]
    ports: tuple[str, str] = ("", "")


def read(document: Document) -> Network:
    home = _home(document)
    top = document.at(home) if isinstance(document.at(home), Mapping) else {}
    parts = (document.root, document.at(("options",)), document.at((*home, "graph")), top)
    shared = {str(key): value for part in parts if isinstance(part, Mapping) for key, value in part.items()}
    graph = AttributedGraph(document.name, shared, document.directed)
    nodes, edges = _parts(document, home)
    keys = _add_nodes(document, graph, nodes, edges, is_old_networkx=isinstance(top.get("graph"), list))

    def router(name: str) -> str:
        return keys.get(name, name) if nodes else graph.builder.mention(name)

    # networkx's lists of neighbours give each link from both ends.
    directed = True if shared.get("type") == "directed" or _is_adjacency(document, home) else declared_direction(shared)
    for document.place, a, b, attributes, ports in edges:
        graph.add_edge(router(a), router(b), attributes, directed, ports)
    for place in dict.fromkeys([(*home, "graph", "demands"), (*home, "demands"), ("demands",)]):
        if document.at(place) is not None:
            json_demands.read(document, place, graph.builder, lambda name: _own_key(name, graph, keys))
    document.place = ()
    has_lists = _list_under(document, home, _EDGE_LISTS) or _is_adjacency(document, home)
    if has_lists and (unused := [key for key in top if key not in _KNOWN and "unit" not in str(key).lower()]):
        graph.builder.note(f"keys not used: {listing(unused)}")
    return graph.build()


def has_graph(document: Document) -> bool:
    return _list_under(document, _home(document), _EDGE_LISTS) is not None


def from_networkx(graph: Any, name: str = "") -> Network:
    """The network of a networkx graph of any of the four kinds.

    Nodes may have `pos` and `label`; edges the attributes in `link.py`. `graph.graph["demands"]` is
    {source: {target: rate}}, {(source, target): rate} or a list of (source, target, rate).
    """
    name = name or str(graph.name) or "graph"
    # An undirected graph forgets which end of an edge came first.
    edges = [
        (b, a, data) if not graph.is_directed() and str(data.get("source")) == str(b) else (a, b, data)
        for a, b, data in graph.edges(data=True)
    ]
    sided = (meaning_of(str(key), _SIDED) for _, _, data in edges if "source" not in data for key in data)
    notes = [EDGE_ORDER] if not graph.is_directed() and any(sided) else []
    root = {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**attributes, "id": node} for node, attributes in graph.nodes(data=True)],
        "edges": [{**attributes, "source": a, "target": b} for a, b, attributes in edges],
    }
    document = Document(name, root)
    try:
        return replace(read(document), format="networkx").noting(*notes)
    except InputError as error:
        match document.place:
            case ("nodes", int(index)):
                name += f", node {list(graph)[index]!r}"
            case ("edges", int(index)):
                name += f", edge {edges[index][:2]!r}"
        raise InputError(f"{name}: {error}") from None


def _home(document: Document) -> Place:
    """The place of the object that holds the nodes and the edges."""
    home: Place = ()
    while not (_list_under(document, home, (*_EDGE_LISTS, "adjacency"))):
        inner = _list_under(document, home, _WRAPPERS)
        if inner is None or not document.at(inner):
            break
        home = inner
        if inner[-1] == "graphs" and isinstance(graphs := document.at(inner), list):
            if len(graphs) > 1:
                raise InputError(f"the file must hold one graph, not {len(graphs)}")
            home = (*inner, 0)
    return home


def _list_under(document: Document, home: Place, names: tuple[str, ...]) -> Place | None:
    top = document.at(home)
    found = [key for name in names for key in top if str(key).lower() == name] if isinstance(top, Mapping) else []
    found = [key for key in found if isinstance(top[key], list | Mapping)]
    filled = [key for key in found if top[key]]
    if names == _EDGE_LISTS and {"edges", "links"} <= set(filled):
        raise InputError(_SHAPE)
    return (*home, (filled or found)[0]) if found else None


def _parts(document: Document, home: Place) -> tuple[list[_Node], list[_Edge]]:
    top = document.at(home)
    node_list, edge_list = _list_under(document, home, _NODE_LISTS), _list_under(document, home, _EDGE_LISTS)
    nodes = [_node(document, key, item) for key, item in document.entries(node_list)] if node_list else []
    if edge_list:
        return nodes, [_edge(document, item) for _, item in document.entries(edge_list)]
    if nodes and _is_adjacency(document, home) and len(top["adjacency"]) == len(nodes):
        names = [node.attributes.get("id", index) for index, node in enumerate(nodes)]
        rows = document.entries((*home, "adjacency"))
        return nodes, [edge for at, _ in rows for edge in _neighbours(document, names[at], document.place)]
    if isinstance(top, list):
        # Cytoscape may list nodes and edges together.
        edges = []
        for index, item in document.entries(home):
            if isinstance(item, Mapping) and "data" in item and len(end_keys(_flattened(item))) < 2:
                nodes.append(_node(document, index, item))
            else:
                edges.append(_edge(document, item))
        return nodes, edges
    if isinstance(top, Mapping) and not node_list and _is_neighbour_table(top):
        nodes = [_node(document, name, None) for name, _ in document.entries(home)]
        return nodes, [edge for name in top for edge in _neighbours(document, name, (*home, name))]
    document.place = ()
    raise InputError(_SHAPE)


def _is_adjacency(document: Document, home: Place) -> bool:
    return isinstance(document.at((*home, "adjacency")), list) and not _list_under(document, home, _EDGE_LISTS)


def _is_neighbour_table(top: Mapping[Any, Any]) -> bool:
    """Whether each key is a router with its neighbours, as in networkx's `to_dict_of_lists`."""
    if not all(isinstance(row, list | Mapping) for row in top.values()):
        return False
    neighbours = [neighbour for row in top.values() for neighbour in row]
    return bool(neighbours) and all(isinstance(name, str) and name in top for name in neighbours)


def _neighbours(document: Document, name: Any, place: Place) -> Iterator[_Edge]:
    a = node_key(name, "a node's id")
    for key, item in document.entries(place):
        attributes = item if isinstance(item, Mapping) else {}
        if isinstance(key, int):
            if "adjacency" in place[-2:-1] and not attributes:
                raise InputError("this looks like an adjacency matrix; save it as CSV, with the names on both edges")
            yield _Edge(document.place, a, _end(item, "a neighbour"), attributes)
        else:
            yield _Edge(document.place, a, key, attributes or ({} if item in ({}, None) else {"value": item}))


def _node(document: Document, key: Any, item: Any) -> _Node:
    if not isinstance(key, int):
        return _Node(document.place, {**(_flattened(item) if isinstance(item, Mapping) else {}), "id": key})
    if isinstance(item, Mapping):
        return _Node(document.place, _flattened(item))
    if isinstance(item, list) and len(item) == 2 and isinstance(item[1], Mapping):
        return _Node(document.place, {**item[1], "id": item[0]})
    return _Node(document.place, {"id": item})


def _edge(document: Document, item: Any) -> _Edge:
    if isinstance(item, list) and len(item) > 1:
        attributes = item[-1] if len(item) > 2 and isinstance(item[-1], Mapping) else {}
        unnamed = {"(no name)": item[2]} if len(item) > 2 and not attributes else {}
        return _Edge(document.place, _end(item[0], "the source"), _end(item[1], "the target"), attributes or unnamed)
    if not isinstance(item, Mapping):
        raise InputError(f"a link must be an object or a pair of routers, not {item!r}")
    attributes = _flattened(item)
    keys = end_keys(attributes)
    pairs = [key for key in ("endpoints", "nodes", "ends") if isinstance(attributes.get(key), list)]
    if len(keys) < 2 and pairs and len(attributes[pairs[0]]) == 2:
        a, b = attributes.pop(pairs[0])
    elif len(keys) < 2:
        raise InputError('a link needs a "source" and a "target"')
    else:
        a, b = map(attributes.pop, keys)
    return _Edge(document.place, _end(a, "the source"), _end(b, "the target"), attributes, (_port(a), _port(b)))


def _port(end: Any) -> str:
    given = {folded(str(key)): item for key, item in end.items()} if isinstance(end, Mapping) else {}
    return str(next((given[key] for key in ("port", "interface", "ifname") if given.get(key) is not None), ""))


def _end(value: Any, what: str) -> str:
    """After a simulation D3 holds the whole node in each end, and SDN controllers hold a device and a port."""
    if isinstance(value, Mapping):
        given = {folded(str(key)): item for key, item in value.items()}
        value = next((given[key] for key in ("id", "node", "device", *_OTHER_IDS, "name") if key in given), value)
    return node_key(value, what)


def _flattened(item: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes, with those of `data`, `location` and the like among them."""
    nested = [key for key in _NESTED if isinstance(item.get(key), Mapping)]
    attributes = {name: value for key in nested for name, value in item[key].items()}
    if "id" in item:
        # Demands know such a node by its id or its own label, whatever name its other data holds.
        attributes = {key: value for key, value in attributes.items() if str(key).lower() not in ("label", "name")}
    if isinstance(point := item.get("position"), Mapping) and {"x", "y"} <= point.keys():
        attributes |= drawn_position(point["x"], point["y"])
        nested.append("position")
    return attributes | {key: value for key, value in item.items() if key not in nested}


def _add_nodes(
    document: Document, graph: AttributedGraph, nodes: list[_Node], edges: list[_Edge], *, is_old_networkx: bool
) -> dict[str, str]:
    """Add the routers, and return the builder's key for each name by which a link may refer to one."""
    linked = {end for edge in edges for end in (edge.a, edge.b)}
    id_key = _id_key(nodes, linked)
    groups = {str(node.attributes["parent"]) for node in nodes if "parent" in node.attributes} - linked
    keys, labelled = [], dict[str, list[str]]()
    for index, (document.place, attributes) in enumerate(nodes):
        # D3 leaves ids out, and names a node by its place in the list.
        keys.append(key := node_key(attributes.pop(id_key, index), "a node's id"))
        if key in groups and "data" in _original(document):
            graph.builder.count(GROUPS_LEFT_OUT)
            continue
        if id_key != "id" and "hostname" in attributes:
            attributes.setdefault("name", attributes.pop("hostname"))
        labelled.setdefault(graph.add_node(key, attributes), []).append(key)
    known = {label: found[0] for label, found in labelled.items() if len(found) == 1} | {key: key for key in keys}
    by_position = {str(index): key for index, key in enumerate(keys)}
    if linked <= by_position.keys() and (is_old_networkx or not linked <= known.keys()):
        if any(by_position[end] != end for end in linked):
            graph.builder.note("the links name routers by their position in the list of nodes, counted from 0")
        return known | by_position
    by_label = {label: found[0] for label, found in labelled.items() if len(found) == 1}
    return known | by_label if not linked <= set(keys) and linked <= by_label.keys() else known


def _original(document: Document) -> Mapping[Any, Any]:
    item = document.at(document.place)
    return item if isinstance(item, Mapping) else {}


def _id_key(nodes: list[_Node], linked: set[str]) -> Any:
    """The attribute by which the links name the nodes: `id`, or else one such as `node_id` that fits all links."""
    if not nodes or not linked or any("id" in node.attributes for node in nodes):
        return "id"
    names = {folded(str(key)): key for key in nodes[0].attributes}
    for name in ("id", *_OTHER_IDS, "hostname"):
        if name in names and linked <= {str(node.attributes.get(names[name])) for node in nodes}:
            return names[name]
    return next((names[name] for name in _OTHER_IDS if name in names and not all(map(str.isdigit, linked))), "id")


def _own_key(name: str, graph: AttributedGraph, keys: Mapping[str, str]) -> str:
    """A demand names a router by its id even where the links go by position."""
    return name if name in graph.builder.keys else keys.get(name, name)
