"""Which format a file is in: by its content where that tells, else by its extension."""

import re

from topologies.decoding import Source
from topologies.errors import InputError

_SNIFFED = 2**16
_COMMENTS = r"\A(?:\s|#.*+)*+"
_DOT_COMMENTS = r"(?:\s|#.*+|//.*+|/\*(?s:.*?)\*/)*+"
_XML = r"\A\s*+(?:<\?(?s:.*?)\?>\s*+|<!--(?s:.*?)-->\s*+|<!DOCTYPE[^>]*+>\s*+)*+<(?:\w++:)?"

_FORMATS_READ = (
    "CSV, xlsx, edge lists, matrices, GML, GraphML, DOT, JSON, YAML, containerlab, netlab, SNDlib, REPETITA, "
    "Rocketfuel, Trancas, ns-2, SUMO, BonnMotion, and the OSPF and IS-IS databases of Cisco, Junos and FRR"
)
_AS_TABLE = "write its links as CSV with the columns source,target,weight"
# The formats that are known but not read, and what to do about each.
_OTHERS = {
    ("BRITE", "write its edges as CSV"): r"\A\s*+Topology:\s*+\(\s*+\d++ Nodes",
    ("GEXF", "export it from Gephi as GraphML"): _XML + r"gexf\b",
    ("TOTEM XML", "write it as CSV"): _XML + r"(?:TrafficMatrixFile|IntraTM|domain(?=[^>]*ASID))\b",
    ("Kathará's lab.conf", "write its links as CSV"): r"^[ \t]*+[\w-]++\[\d++\][ \t]*+=",
    ("Pajek", "convert it to GraphML"): r"\A(?:\s|%.*+|\*network.*+)*+\*vertices[ \t]++\d",
    ("DIMACS", "write its edges as CSV"): r"\A(?:\s|c(?:[ \t].*+)?$)*+p[ \t]++[a-z]++[ \t]++\d++[ \t]++\d++[ \t]*+$",
    ("TGF", "export it from yEd as GraphML"): r"\A(?:\d++[ \t]++[^\d\s].*+\n)++#[ \t]*+\n\d",
    ("GDF", "export it from Gephi as GraphML"): r"\A\s*+nodedef>",
    ("one router's list of LLDP neighbours", "collect all routers' in one CSV, with a column for the local device"): (
        r"^(?:Device[ -]ID ++Local Int|Local Interface ++(?:Parent Interface ++)?Chassis Id|Port ++Neighbor Device ID)"
    ),
    ("draw.io", "write its links as CSV"): _XML + r"(?:mxfile|mxGraphModel)\b",
    ("an XML file of SUMO", "export an ns-2 movement file with SUMO's traceExporter"): _XML
    + r"(?:fcd-export|net|routes)[\s>]",
    ("a Mininet script", "write its links as CSV"): r"^(?:from|import) mininet\b",
    ("a Matrix Market array", "save it in the coordinate form"): r"\A\s*+%%MatrixMarket matrix array",
    ("an OSPFv3 database", "print OSPFv2's or IS-IS's"): r"OSPFv3 Router with ID|OSPF3 database|Area Scoped Link State",
    ("a traffic-engineering database as text", "print the IGP's own database, or add `json` on FRR"): (
        r"Traffic Engineering Database: \w++ \(key|TED database: \d"
    ),
    ("Huawei's link-state database", _AS_TABLE): r"OSPF Process \d++ with Router ID|Database information for IS-?IS",
    ("Nokia's link-state database", _AS_TABLE): r"^Rtr \w++ (?:OSPFv\d|ISIS) Instance",
    ("Arista's IS-IS database", _AS_TABLE): r"^[ \t]*+IS-IS Instance: \S++ VRF",
    ("BIRD's view of OSPF", _AS_TABLE): r"^area [\d.]++\s++router [\d.]++\s++distance",
    ("MikroTik's list of LSAs", _AS_TABLE): r"\btype=\"?router\"? .{0,80}\boriginator=",
}
# The same for those that look like JSON or YAML.
_OTHER_DOCUMENTS = {
    ("an OVH Weather map", "export its links as CSV, and their loads as rates for --loads"): (
        r"^\S.{0,200}:\n ++links:\n *+- (?=(?:.*+\n){0,2}? *+load:)(?:.*+\n){0,2}? *+peer:"
    ),
    ("a database of Junos as XML or JSON", "print it without `| display`"): r"[<\"](?:ospf|isis)-database-information",
}
# A terminal's log may have much else before the database, so all of it is searched, but only if it has the first text.
_DATABASES = {
    "OSPF ": r"OSPF Router with ID ?\(|OSPF (?:link state )?database, Area \d",
    "(Link ID)": r"\(Link Data\)",
    ", data ": r"id [\d.]{7,15}, data [\d.]{7,15}, Type ",
    ".00-00": r"IS-IS (?:\S++ \()?(?:Level-|level )[12]\)? [Ll]ink[- ][Ss]tate|Metric: *+\d++ ++IS[ -]"
    r'|-00 Sequence: 0x|Extended Reachability: |"lsp": ?\{',
    'LinkStates"': r'"(?:router|network)LinkStates": ?[{[]',
    '"lsaType"': r'"advertisingRouter"',
    '"vertex-id"': r'"ted": ?\{',
}
_SIGNATURES = {
    "xml": r"\A\s*+<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|network)\b)",
    "json": r'\A\s*+(?:\{\s*+"|\[\s*+[{[])',
    "sndlib": _COMMENTS + r"(?:\?SNDlib|(?:META|NODES|DEMANDS)[ \t]*+\([ \t]*+$)",
    "repetita": _COMMENTS + r"NODES[ \t]++\d++[ \t]*+$",
    "repetita-demands": _COMMENTS + r"DEMANDS[ \t]++\d++[ \t]*+$",
    "dot": rf'\A{_DOT_COMMENTS}(?:strict\s++)?(?:di)?graph\b{_DOT_COMMENTS}(?:"[^"]*+"|[\w.]++)?{_DOT_COMMENTS}\{{',
    "gml": r"^[ \t]*+graph\s*+\[",
    "ns2-or-sumo": r'^[ \t]*+(?:\$ns_? at \S++ ["{] ?\\?)?\$node_?\(\S+?\)[ \t]++set(?:dest)?[ \t]',
    "yaml": r"""^[ \t]{0,8}["']?(?:nodes|links|edges|topology|demands)["']?[ \t]*+:"""
    + r"""(?:[ \t]*+[\[{&]|(?:\s|#.*+)++(?:-\s|[^\s:,;]++:\s))""",
    "rocketfuel": _COMMENTS + r"(?:\d++[ \t]++@\S.*->|(?:[^\s,]++,\+\S++[ \t]++){2}[\d.]++[ \t]*+$)",
    "bonnmotion": r"\A\s*+#3D[ \t]*+$",
}
_EXTENSIONS = {
    **dict.fromkeys(("xml", "graphml"), "xml"),
    **dict.fromkeys(("json", "cyjs"), "json"),
    **dict.fromkeys(("dot", "gv"), "dot"),
    **dict.fromkeys(("yaml", "yml"), "yaml"),
    **dict.fromkeys(("intra", "cch"), "rocketfuel"),
    "sndlib": "sndlib",
    "graph": "repetita",
    "gml": "gml",
    "ns_movements": "ns2-or-sumo",
    "movements": "bonnmotion",
    "adjlist": "adjacency-list",
    "traffic": "trancas-traffic",
}
_TRANCAS_TRAFFIC = (
    _COMMENTS + r"(?:[ST][ \t]++\d++(?:[ \t]++\d)?|[AR](?:[ \t]++[^\s\d,;][^\s,;]*+){2}[ \t]++\d\S*+)[ \t]*+$"
)


def require_content(source: Source) -> None:
    if not source.text.strip():
        raise InputError("the file is empty")
    if source.text.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the data; run `git lfs pull`")


def marked_format(source: Source) -> str:
    """The format that the content or the extension marks, or "" for plain rows."""
    if source.sheets:
        return ""
    marked = next((name for name, pattern in _SIGNATURES.items() if _has(source, pattern)), "")
    if marked in ("", "json", "yaml") and _is_database(source.text):
        return "database"
    for (name, fix), pattern in (_OTHER_DOCUMENTS | (_OTHERS if marked in ("", "xml") else {})).items():
        if _has(source, pattern):
            raise InputError(f"this is {name}, which antlab does not read; {fix}. It reads {_FORMATS_READ}")
    if marked == "yaml" and source.extension in ("csv", "tsv", *_EXTENSIONS):
        # The mark of YAML is weak: it may be a title above a table, or a line of broken JSON.
        marked = ""
    return marked or _EXTENSIONS.get(source.extension, "")


def is_trancas_traffic(source: Source) -> bool:
    return source.extension not in ("csv", "tsv") and _has(source, _TRANCAS_TRAFFIC)


def _is_database(text: str) -> bool:
    return any(words in text and re.search(pattern, text) for words, pattern in _DATABASES.items())


def _has(source: Source, pattern: str) -> bool:
    return bool(re.search(pattern, source.text[:_SNIFFED], re.MULTILINE | re.IGNORECASE))
