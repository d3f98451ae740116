"""SNDlib's native text format: networks and dynamic demand matrices."""

import re
from collections.abc import Iterator

from topologies.builder import NetworkBuilder, clean_name
from topologies.decoding import Source
from topologies.errors import InputError, unknown
from topologies.model import Network
from topologies.quantities import parse_number, rate_unit
from topologies.readers.attributes import position

DESIGN_DATA = "a link's capacity is the pre-installed one; costs and modules that could be added are not used"
HOP_LIMITS = "limits on a demand's path length not enforced"
ROUTING_UNITS = "routing units other than 1 not used"
PATHS = "admissible paths are not used"

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_TOKEN = re.compile(r"[()=]|[^\s()=]+")
_SHAPES = {
    "NODES": "ID ( LONGITUDE LATITUDE )",
    "LINKS": "ID ( SOURCE TARGET ) CAPACITY COST ROUTING_COST SETUP_COST ( MODULES )",
    "DEMANDS": "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH",
}


def read(source: Source) -> Network:
    builder = NetworkBuilder(source.path.name)
    _read_into(source, builder, only_demands=False)
    source.line = 0
    return builder.build(geographic=None)


def read_demands(source: Source, builder: NetworkBuilder) -> None:
    _read_into(source, builder, only_demands=True)


def _read_into(source: Source, builder: NetworkBuilder, *, only_demands: bool) -> None:
    unit = None
    for section, tokens in _records(source):
        match section, tokens:
            case "META", [key, "=", written] if key.lower() == "unit":
                unit = rate_unit(written)
            case "META", _:
                pass
            case "NODES" | "LINKS", _ if only_demands:
                pass
            case "NODES", [name] | [name, "(", ")"]:
                builder.add_node(clean_name(name))
            case "NODES", [name, "(", x, y, ")"]:
                builder.add_node(clean_name(name), position=position(x, y))
            case "LINKS", [_, "(", a, b, ")", capacity, _, _, _, "(", *_, ")"] if tokens.count("(") == 2:
                builder.note(DESIGN_DATA)
                builder.add_link(clean_name(a), clean_name(b), builder.rate(capacity, "the capacity", unit))
            case "DEMANDS", [_, "(", a, b, ")", routing_unit, value, longest]:
                builder.add_demand(clean_name(a), clean_name(b), builder.rate(value, "the demand value", unit))
                if parse_number(routing_unit, "the routing unit") != 1:
                    builder.count(ROUTING_UNITS)
                if longest.upper() != "UNLIMITED":
                    parse_number(longest, "the path length, unless UNLIMITED,")
                    builder.count(HOP_LIMITS)
            case "ADMISSIBLE_PATHS", _:
                builder.note(PATHS)
            case _:
                raise InputError(f"a line in {section} is written '{_SHAPES[section]}', not {' '.join(tokens)!r}")


def _records(source: Source) -> Iterator[tuple[str, list[str]]]:
    """The tokens of each line within a section, with the section's name."""
    section, opened_at, depth = "", 0, 0
    for words in source.words():
        tokens = _TOKEN.findall(" ".join(words))
        opens = tokens[1:] in (["("], ["(", ")"])
        if not section:
            if tokens[0].startswith("?"):
                continue
            if not opens:
                raise InputError(f"expected a section such as 'NODES (', not {' '.join(words)!r}")
            if tokens[0].upper() not in _SECTIONS:
                raise unknown("section", tokens[0], _SECTIONS)
            if tokens[-1] == "(":
                section, opened_at = tokens[0].upper(), source.line
        elif tokens == [")"] and not depth:
            section = ""
        elif opens and tokens[0] in _SECTIONS:
            break
        else:
            # Only admissible paths spread a record over several lines.
            if section == "ADMISSIBLE_PATHS":
                depth += tokens.count("(") - tokens.count(")")
            yield section, tokens
    if section:
        source.line = opened_at
        raise InputError(f"the section {section} is never closed with ')'")
