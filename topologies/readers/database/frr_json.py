"""FRR's JSON: OSPF's LSAs, IS-IS's LSPs, and the traffic-engineering database. A log may hold several documents."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from topologies.decoding import DEEPEST_NESTING, Source, check_depth
from topologies.errors import InputError
from topologies.quantities import parse_number
from topologies.readers.database.isis import Entry, Lsp, Style, topology_of
from topologies.readers.database.ospf import Lsa
from topologies.readers.database.records import (
    ADDRESS,
    Adjacency,
    Area,
    Router,
    Scope,
    area_number,
    instance_name,
    mbps_of,
)
from topologies.readers.parsing import json_syntax

_Object = dict[str, Any]

_OPENING = re.compile(r'^[ \t]*+(?=\{\s*+")', re.MULTILINE)
_TED_NOTE = (
    "a traffic-engineering database has only the point-to-point links with traffic engineering, shows no overload, "
    "and in FRR 8 cuts OSPF's costs down to 8 bits; print the IGP's own database into the same file to be sure"
)


@dataclass
class Found:
    """What the documents of a log hold, and the `text` around them."""

    text: str = ""
    lsas: list[Lsa] = field(default_factory=list)
    lsps: list[Lsp] = field(default_factory=list)
    engineered: dict[Scope, Area] = field(default_factory=dict)


def read(source: Source, text: str) -> Found:
    found, at, around = Found(), 0, []
    while opening := _OPENING.search(text, at):
        around.append(text[at : opening.end()])
        document, at = _document(source, text, opening.end())
        if ted := _object(document.get("ted")):
            _add_ted(found, ted)
        elif isinstance(document.get("areas"), list):
            found.lsps += _lsps(document, listing=at)
        else:
            found.lsas += _lsas(document, Scope("ospf", "", "0"))
    found.text = "".join(around) + text[at:]
    return found


def _document(source: Source, text: str, start: int) -> tuple[_Object, int]:
    """The document that begins at `start`, and where it ends."""
    try:
        end = json.JSONDecoder(parse_int=str).raw_decode(text, start)[1]
    except RecursionError:
        check_depth(DEEPEST_NESTING + 1)
    except json.JSONDecodeError as error:
        source.line = error.lineno
        raise InputError(f"not valid JSON at column {error.colno}; print the whole database again") from None
    return json_syntax.parse(Source(source.path, text[start:end])), end


def _object(value: object) -> _Object:
    return value if isinstance(value, dict) else {}


def _objects(value: object) -> list[_Object]:
    """FRR has some lists as objects, with keys such as `link0`."""
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [item for item in items if isinstance(item, dict)]


def _text(parent: _Object, *keys: str) -> str:
    """The keys have changed between FRR's versions."""
    return next((parent[key] for key in keys if isinstance(parent.get(key), str)), "")


def _whole(parent: _Object, key: str, base: int = 10, default: str = "") -> int:
    text = _text(parent, key) or default
    if not re.fullmatch(r"(?:0x)?[\da-fA-F]{1,8}" if base == 16 else r"\d{1,10}", text):
        raise InputError(f'"{key}" must be a whole number, not {text[:40]!r}')
    return int(text, base)


def _mbps(parent: _Object, *keys: str) -> float | None:
    return mbps_of(str(parse_number(text, "the bandwidth"))) if (text := _text(parent, *keys)) else None


def _lsas(value: object, scope: Scope) -> Iterator[Lsa]:
    """They lie at a depth that depends on the command, on the version, and on whether there are VRFs."""
    if isinstance(value, list):
        for item in value:
            yield from _lsas(item, scope)
    elif isinstance(value, dict) and "advertisingRouter" in value:
        yield _lsa(value, scope)
    elif isinstance(value, dict):
        name = instance_name(_text(value, "ospfInstance"), _text(value, "vrfName"))
        scope = scope._replace(instance=name or scope.instance)
        for key, item in value.items():
            area = re.match(ADDRESS, key)
            yield from _lsas(item, scope._replace(area=area_number(area[0])) if area else scope)


def _lsa(given: _Object, scope: Scope) -> Lsa:
    links = [
        (
            _text(link, "linkType"),
            _text(link, "neighborRouterId", "designatedRouterAddress"),
            _text(link, "routerInterfaceAddress"),
            _text(link, "tos0Metric"),
        )
        for link in _objects(given.get("routerLinks"))
    ]
    attached = _objects(given.get("attachedRouters") or given.get("attchedRouters"))
    return Lsa(
        scope,
        _text(given, "lsaType"),
        _text(given, "linkStateId"),
        _text(given, "advertisingRouter"),
        _whole(given, "lsaSeqNumber", 16, "0"),
        _whole(given, "lsaAge", default="0"),
        links,
        attached=[_text(router, "attachedRouterId") for router in attached],
    )


def _lsps(document: _Object, listing: int) -> Iterator[Lsp]:
    for area in _objects(document["areas"]):
        name = _text(_object(area.get("area")), "name")
        for level in _objects(area.get("levels")):
            if "lsp" in level:
                raise InputError(
                    "this version of FRR loses all LSPs but the last in its JSON; "
                    "print `show isis hostname` and `show isis database detail` without `json`"
                )
            scope = Scope("isis", "" if name == "null" else name, f"level-{_text(level, 'id')}")
            for given in _objects(level.get("lsps")):
                id, life = _text(_object(given.get("lsp")), "id"), _text(given, "holdtime")
                entries, is_live = list(_entries(given)), life != "0" and not life.startswith("(")
                number, overloaded = _whole(given, "seqNumber", 16, "0"), _text(given, "attPOl").endswith("1")
                if re.fullmatch(r".+\.\w\w-\w\w", id) and (entries or "areaAddr" in given or not is_live):
                    yield Lsp(scope, id, number, is_live, overloaded, _text(given, "hostname"), entries, listing)


def _entries(lsp: _Object) -> Iterator[Entry]:
    for key, style in (("extReach", Style.WIDE), ("oldReachStyle", Style.NARROW)):
        for each in _objects(lsp.get(key)):
            adjacency = Adjacency(
                _text(each, "id", "isReach"),
                _whole(each, "metric"),
                address=_text(each, "localIfaceIp"),
                far_address=_text(each, "remoteIfaceIp"),
                mbps=_mbps(each, "maxBandwithBytesSec", "maxBandwidthBytesSec"),
            )
            yield Entry(adjacency, style, topology_of(_text(each, "mtName")))


def _add_ted(found: Found, ted: _Object) -> None:
    is_isis = "IS" in _text(ted, "name").upper()
    area = found.engineered[Scope("isis" if is_isis else "ospf", "", "")] = Area(notes=[_TED_NOTE])
    for vertex in _objects(ted.get("vertices")):
        key = _text(vertex, "vertex-id")
        area.routers[key] = Router(_text(vertex, "name", "router-id") or key, [])
    for edge in _objects(ted.get("edges")):
        router, values = area.routers.get(_text(edge, "local-vertex-id")), _object(edge.get("edge-attributes"))
        if router and _text(edge, "status") != "Delete":
            adjacency = Adjacency(
                _text(edge, "remote-vertex-id") or "?",
                _whole(edge, "metric"),
                address=_text(values, "local-address"),
                far_address=_text(values, "remote-address"),
                mbps=_mbps(values, "max-link-bandwidth"),
            )
            router.adjacencies.append(adjacency)
