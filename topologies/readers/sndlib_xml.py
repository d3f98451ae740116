"""SNDlib's XML: networks, and the dynamic demand matrices, which are networks without links."""

from topologies.builder import NetworkBuilder, clean_name
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Network
from topologies.quantities import rate_unit
from topologies.readers.attributes import position
from topologies.readers.markup import Element
from topologies.readers.sndlib_native import DESIGN_DATA, HOP_LIMITS, PATHS, ROUTING_UNITS


def read(source: Source, root: Element) -> Network:
    builder = NetworkBuilder(source.path.name)
    unit = _unit(source, root)
    for node in root.all("networkstructure", "nodes", "node"):
        source.line = node.line
        places = [position(place.text_of("x"), place.text_of("y")) for place in node.all("coordinates")]
        builder.add_node(clean_name(node.attribute("id")), position=places[0] if places else None)
    for link in root.all("networkstructure", "links", "link"):
        source.line = link.line
        builder.note(DESIGN_DATA)
        installed = [module.text_of("capacity") for module in link.all("preinstalledmodule")]
        builder.add_link(*_ends(link), sum(builder.rate(capacity, "the capacity", unit) for capacity in installed))
    read_demands(source, root, builder)
    source.line = 0
    in_pixels = any(
        nodes.attributes.get("coordinatesType") == "pixel" for nodes in root.all("networkstructure", "nodes")
    )
    return builder.build(geographic=False if in_pixels else None)


def read_demands(source: Source, root: Element, builder: NetworkBuilder) -> None:
    _refuse_strays(source, root)
    unit = _unit(source, root)
    for demand in root.all("demands", "demand"):
        source.line = demand.line
        builder.add_demand(*_ends(demand), builder.rate(demand.text_of("demandvalue"), "the demand value", unit))
        if demand.all("maxpathlength"):
            builder.count(HOP_LIMITS)
        if any(part.text != "1" for part in demand.all("routingunit")):
            builder.count(ROUTING_UNITS)
        if demand.all("admissiblepaths"):
            builder.note(PATHS)


def _refuse_strays(source: Source, root: Element) -> None:
    """A misspelt or misplaced element would take its routers, links or demands with it."""
    allowed = {
        (): ("meta", "networkstructure", "demands"),
        ("networkstructure",): ("nodes", "links"),
        ("networkstructure", "nodes"): ("node",),
        ("networkstructure", "links"): ("link",),
        ("demands",): ("demand",),
    }
    for path, tags in allowed.items():
        for parent in root.all(*path):
            for child in parent.children:
                if child.tag not in tags:
                    source.line = child.line
                    raise InputError(f"<{parent.tag}> holds only <{'>, <'.join(tags)}> in SNDlib, not <{child.tag}>")


def _unit(source: Source, root: Element) -> str | None:
    for unit in root.all("meta", "unit"):
        source.line = unit.line
        if unit.text:
            return rate_unit(unit.text)
    return None


def _ends(element: Element) -> tuple[str, str]:
    return clean_name(element.text_of("source")), clean_name(element.text_of("target"))
