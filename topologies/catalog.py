"""Real and synthetic networks by name, from the TopoHub package."""

import functools
import json
from importlib.resources import files
from pathlib import Path

from topologies.builder import NetworkBuilder
from topologies.errors import InputError
from topologies.model import Network


@functools.cache
def _root() -> Path:
    return Path(str(files("topohub"))) / "data"


@functools.cache
def names() -> tuple[str, ...]:
    """Every catalog name, by collection, with numbers in their natural order."""
    found = (path.relative_to(_root()).with_suffix("").as_posix() for path in _root().rglob("*.json"))
    return tuple(sorted(found, key=lambda name: [part.zfill(9 * part.isdigit()) for part in name.split("/")]))


def find(name: str) -> str | None:
    """The catalog name that `name` stands for: itself, or the only one that ends with it."""
    for same in (str, str.casefold):
        ending = same(f"/{name}")
        matches = [full for full in names() if same(f"/{full}").endswith(ending)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            shown = " or ".join(map(repr, matches[:3])) + (" or ..." if len(matches) > 3 else "")
            raise InputError(f"network {name!r} is ambiguous; did you mean {shown}?")
    return None


def load(name: str) -> Network:
    """The network with the full catalog name `name`."""
    # topohub.get() decodes by the locale, which garbles accented names outside UTF-8 locales.
    document = json.loads((_root() / f"{name}.json").read_bytes())
    builder = NetworkBuilder(name)
    for node in document["nodes"]:
        builder.add_node(str(node["id"]), str(node.get("name") or ""), tuple(node.get("pos", ())) or None)
    for edge in document["edges"]:
        builder.add_link(str(edge["source"]), str(edge["target"]))
    for source, row in document["graph"]["demands"].items():
        for target, rate in row.items():
            builder.add_demand(source, target, float(rate))
    positions = [node["pos"] for node in document["nodes"] if "pos" in node]
    in_degrees = all(abs(x) <= 180 and abs(y) <= 90 for x, y in positions)
    return builder.build(geographic=in_degrees and not name.startswith("gabriel/"))


def size(name: str) -> dict[str, int]:
    network = load(name)
    return {"nodes": len(network.nodes), "links": len(network.pairs), "demands": len(network.demands)}
