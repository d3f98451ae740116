"""Tells a monitor's export from other files of traffic, and names the exports that are not read."""

import re

from topologies.column import Column
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.readers.parsing.columns import DEMAND_COLUMNS, TIME
from topologies.readers.parsing.grid import find_header
from topologies.readers.parsing.headings import folded, meaning_of
from topologies.readers.parsing.table import header_of

# The labels that may name a port, and those that may name what is measured. Both are folded, and the surer come first.
PORT_LABELS = (
    *("ifname", "interfacename", "interface", "portname", "port", "intf", "iface", "ifdescr", "localinterface"),
    *("localport", "sourceport", "sourceinterface", "name", "device", "dev", "lag", "bundle", "link"),
)
NAME_LABELS = (
    *("series", "seriesname", "metric", "metricname", "field", "legend", "tags", "pair", "item", "counter", "oid"),
    *("direction", "dir", "unit", "units"),
)
INFLUX_ANNOTATION = r'^"?#(?:group|datatype|default)\b'
CACTI_LABEL = r"^(.*\bvertical\slabel\b.*)"

_SNIFFED = 2**14
_AS_JSON = "export it with `rrdtool xport --json`"
_AS_CSV = "export it as CSV with a column of times"
_AS_RANGE = "export a range of times from Prometheus with /api/v1/query_range"
_AS_PORTS = "write two or more polls as CSV with the columns time,router,port,in_octets,out_octets"
# The formats that are known but not read, and what to do about each.
_OTHERS = {
    ("rrdtool's XML", _AS_JSON): r"^\s*+<(?:xport|rrd)>",
    ("the output of rrdtool fetch", _AS_JSON): r"^\d{9,10}: ++(?:-?nan|-?\d[.,]\d++e[-+]\d)",
    (
        "the JSON of an old rrdtool, whose keys have no quotes",
        f"{_AS_JSON} of version 1.6 or later",
    ): r"\A\s*+\{ about:",
    ("Akvorado's JSON", "write it as CSV with the columns time,source,target,rate (bps)"): (
        r'\A\s*+\{(?:\s*+"t"\s*+:\s*+\[|(?s:.*)"axis-names")'
    ),
    ("pmacct's CSV, which counts bytes over an interval that it does not state", "write rates between routers"): (
        r"^(?-i:(?=.*(?:SRC|DST)_).*\bPACKETS\W++(?:FLOWS\W++)?BYTES\b)"
    ),
    ("Grafana's JSON", "in the panel's menu, choose Inspect, Data and Download CSV"): (
        r'"(?:frames|panels)"\s*+:\s*+\[|"schema"\s*+:\s*+\{\s*+"(?:refId|fields)"'
    ),
    ("Graphite's JSON", _AS_CSV): r'"datapoints"\s*+:\s*+\[',
    ("Zabbix's JSON", _AS_CSV): r'"itemid"\s*+:',
    ("InfluxDB's JSON", "export it as annotated CSV"): r'"statement_id"\s*+:',
    ("InfluxDB's line protocol", "export it as annotated CSV"): r"^\w++(?:,\w++=[^\s,]++)++ \w++=\S++ \d{10,19}$",
    ("one scrape of a Prometheus exporter", _AS_RANGE): r"^# TYPE \w++ (?:counter|gauge|untyped)$",
    ("the output of snmpwalk", _AS_PORTS): r" = Counter(?:32|64): \d",
    ("the output of `show interfaces`", _AS_PORTS): r"^\S++ is up, line protocol is|^Physical interface: ",
    ("the kernel's /proc/net/dev", _AS_PORTS): r"^Inter-\|\s++Receive",
}
_DOCUMENT = r'"(?:resultType|errorType)"\s*+:|"metric"\s*+:\s*+\{[^{]*?"values?"\s*+:|"meta"\s*+:\s*+\{[^{]*?"legend"'
_SIGN = r"byte|octet|[kmgt]ib(?:it)?/s|\w ?\{|/\d++\W{1,3}(?:out|tx)"
_TABLE = rf"{_SIGN}|series|metric|field|legend|tags|pair|port|interface|ifname|ifdescr"
# A column says what each row's value is, and those of a pair must not be added up.
_NAMED_VALUES = r"\b_value\W++_field\b|^(?=.*\b_?time\b)(?=.*\b_?value\b)(?=.*\b(?:__name__|metric|_?field)\b).*[,;\t]"
_SIGNS_IN_A_HEADER = {*PORT_LABELS[:8], *NAME_LABELS[:8]}


def refuse_others(source: Source) -> None:
    for (name, fix), pattern in _OTHERS.items():
        if _has(source, pattern):
            raise InputError(f"this is {name}. antlab does not read that; {fix}")


def is_json(source: Source) -> bool:
    return source.extension == "json" or _has(source, r'\A\s*+(?:\{\s*+"|\[\s*+[{[\]])')


def is_export(source: Source) -> bool:
    """Whether a file of demands says more than the plain tables do: labels, bytes, running totals or ports."""
    refuse_others(source)
    if is_json(source):
        return _has(source, _DOCUMENT)
    if _has(source, f"{INFLUX_ANNOTATION}|{CACTI_LABEL}|{_NAMED_VALUES}"):
        return True
    if not _has(source, _TABLE) or header_of(source, DEMAND_COLUMNS):
        return False
    header = find_header(source, lambda cells: len(cells) > 1 and has_heading(cells, TIME))
    if not header:
        signs = {"bytes", "octets", *PORT_LABELS[:4]}
        return bool(find_header(source, lambda cells: len(cells) > 2 and not signs.isdisjoint(map(folded, cells[1:]))))
    top = "\n".join(source.text.split("\n", header.line + 3)[header.line - 1 : header.line + 3])
    return bool(re.search(_SIGN, top, re.IGNORECASE) or _SIGNS_IN_A_HEADER.intersection(map(folded, header.cells)))


def has_heading(cells: list[str], column: Column) -> bool:
    return any(meaning_of(cell, (column,)) for cell in cells)


def _has(source: Source, pattern: str) -> bool:
    return bool(re.search(pattern, source.text[:_SNIFFED], re.MULTILINE | re.IGNORECASE))
