"""The names under which files give the ends of a link, and a demand. `link.py` has those of a link's attributes."""

from topologies.column import Column
from topologies.durations import SECONDS
from topologies.link import ATTRIBUTES, BLANK, CAPACITY, DELAY, POWER
from topologies.quantities import is_delay_unit, is_rate_unit

_KINDS = ("router", "node", "device", "switch", "host", "hostname", "node id", "node name", "site", "pop", "city")
# What LLDP calls a neighbour.
_SYSTEM_NAMES = ("system name", "sysname", "device id")


def _end(name: str, synonyms: tuple[str, ...], sides: tuple[str, ...], others: tuple[str, ...]) -> Column:
    """`sides` name an end only beside another word, as in "Router Z" or "local device"."""
    words = (name, *synonyms)
    usual = (word + kind for word in words for kind in ("node", "router", "id", "name", "site"))
    kinds = (*_KINDS, "end", "side", "endpoint")
    rarer = (both for kind in kinds for word in (*words, *sides) for both in (word + kind, kind + word))
    return Column(name, (*synonyms, *usual, *(f"node{word}" for word in words)), fallbacks=(*rarer, *others))


SOURCE = _end(
    "source",
    ("src", "from", "origin", "orig", "start", "ingress", "a", "u", "node1", "router1"),
    ("1", "local", "init", "head", "left"),
    (
        *("sender", "local", "n1", "v1", "id1", "i", "device", "router", "node", "side a device", "node object name"),
        *("termination a device", "local system name", "local sysname", "local name", "lldp loc sys name"),
        *("hostname", "host", "device name", "router name", "switch"),
    ),
)
TARGET = _end(
    "target",
    ("dst", "dest", "destination", "to", "tgt", "sink", "end", "egress", "b", "v", "node2", "router2"),
    ("2", "z", "remote", "peer", "neighbor", "neighbour", "term", "tail", "right"),
    (
        *("receiver", "remote", "n2", "v2", "id2", "j", "z", "peer", "neighbor", "neighbour", "side b device"),
        *("remote node object name", "termination b device", "lldp rem sys name", "lldp neighbor"),
        *(f"{side} {name}" for side in ("remote", "neighbor", "neighbour", "peer", "") for name in _SYSTEM_NAMES),
        *("remote name", "neighbor name", "neighbour name", "peer name"),
    ),
)
RATE = Column(
    "rate",
    (
        *("demand", "traffic", "volume", "value", "amount", "load", "flow", "bandwidth", "bw", "bitrate"),
        *("throughput", "demand value", "traffic rate", "data rate"),
    ),
    numeric=True,
    fallbacks=(
        *("traffic demand", "traffic volume", "flow rate", "demands"),
        # As in a flow collector's report.
        *(
            word + what
            for word in ("average", "avg", "mean", "maximum", "max", "peak", "95th percentile", "95th", "p95")
            for what in ("", " rate", " traffic", " throughput", " bandwidth", " bitrate")
        ),
        # Grafana's heading for the first query of a table.
        "value #A",
    ),
    is_unit=is_rate_unit,
)
# A fallback may also be a fact about one row, such as the day on which it was ordered.
TIME = Column(
    "time",
    ("timestamp", "date time", "time step", "time slot"),
    required=False,
    fallbacks=(
        *("date", "day", "hour", "minute", "week", "month", "year", "step", "slot", "period", "interval", "epoch"),
        *("snapshot", "sample", "t", "ts", "start time", "time utc", "timestamp utc", "unix time", "time of day"),
        *("datetime utc", "date utc", "local time", "datetime local", "interval start", "period start", "hours"),
        *("minutes", "seconds", "second", "hour of day", "weekday", "clock", "utc", "unix timestamp", "start date"),
        *("am pm", "utc time", "utc timestamp", "utc datetime"),
    ),
    is_unit=lambda unit: unit.lower() in SECONDS or is_delay_unit(unit),
)

ENDS = (SOURCE, TARGET)
# The column of each attribute, that for the way back and its opposite → the field of `Link` that it fills.
_FIELDS = {
    column: field
    for field, attribute in ATTRIBUTES.items()
    for column in (attribute, attribute.back, attribute.opposite)
    if column
}
LINK_VALUES = tuple(_FIELDS)
LINK_LISTS = tuple(column for column, field in _FIELDS.items() if getattr(BLANK, field) == ())
LINK_DETAILS = tuple(column for column in LINK_VALUES if column not in (CAPACITY, DELAY, POWER))
LINK_COLUMNS = (*ENDS, *LINK_VALUES)
DEMAND_COLUMNS = (*ENDS, RATE)


def value_with_unit(unit: str) -> str:
    """The name of the value that a cell such as `10G`, `5 ms` or `80 km` gives."""
    return "delay" if is_delay_unit(unit) else "capacity" if is_rate_unit(unit) else "length"
