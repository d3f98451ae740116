"""Time and memory to read a file of each format, and one ten times as large.

python benchmarks/reading.py [ROUTERS]
"""

import gzip
import io
import json
import math
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable
from pathlib import Path

from topologies.loading import read_network


def _pairs(routers: int) -> list[tuple[int, int]]:
    return [(a, (a + step) % routers) for a in range(routers) for step in (1, 7)]


def _each(template: str, routers: int) -> str:
    return "".join(template.format(a) + "\n" for a in range(routers))


def _each_pair(template: str, routers: int) -> str:
    return "".join(template.format(a, b) + "\n" for a, b in _pairs(routers))


def _sndlib_native(routers: int) -> str:
    nodes = _each("r{} ( 1.5 2.5 )", routers)
    links = _each_pair("L ( r{} r{} ) 100.00 0 0 0 ( )", routers)
    demands = _each_pair("D ( r{} r{} ) 1 2.50 UNLIMITED", routers)
    return f"NODES (\n{nodes})\nLINKS (\n{links})\nDEMANDS (\n{demands})\n"


def _sndlib_xml(routers: int) -> str:
    ends = "<source>r{}</source><target>r{}</target>"
    nodes = _each('<node id="r{}"/>', routers)
    links = _each_pair(f"<link>{ends}</link>", routers)
    demands = _each_pair(f"<demand>{ends}<demandValue>2.5</demandValue></demand>", routers)
    structure = f"<networkStructure><nodes>{nodes}</nodes><links>{links}</links></networkStructure>"
    return f"<network>{structure}<demands>{demands}</demands></network>"


def _gml(routers: int) -> str:
    nodes = _each('node [ id {0} label "r{0}" ]', routers)
    return f"graph [\n{nodes}{_each_pair('edge [ source {} target {} capacity 100 ]', routers)}]"


def _graphml(routers: int) -> str:
    body = _each('<node id="r{}"/>', routers) + _each_pair('<edge source="r{}" target="r{}"/>', routers)
    return f"<graphml><graph>{body}</graph></graphml>"


def _node_link(routers: int) -> str:
    edges = [{"source": a, "target": b, "capacity": 100} for a, b in _pairs(routers)]
    return json.dumps({"nodes": [{"id": a} for a in range(routers)], "edges": edges})


def _repetita(routers: int) -> str:
    nodes = f"NODES {routers}\nlabel x y\n" + _each("r{} 1.5 2.5", routers)
    return f"{nodes}EDGES {2 * routers}\nlabel src dest weight bw delay\n" + _each_pair("e {} {} 1 100 50", routers)


def _matrix(routers: int) -> str:
    """A matrix grows with the square of its routers, so it gets as many cells as the other files have values."""
    size = math.isqrt(10 * routers)
    return "".join(" ".join("01"[abs(a - b) in (1, 7)] for b in range(size)) + "\n" for a in range(size))


def _containerlab(routers: int) -> str:
    nodes = _each("    r{}: {{kind: linux}}", routers)
    links = _each_pair('    - endpoints: ["r{}:eth1", "r{}:eth2"]', routers)
    return f"topology:\n  nodes:\n{nodes}  links:\n{links}"


def _bonnmotion(routers: int) -> str:
    """Ten nodes, each with a fifth as many waypoints as the other files have routers."""
    return "".join(
        " ".join(f"{time}.0 {node + time}.5 20.0" for time in range(routers // 5)) + "\n" for node in range(10)
    )


def _sumo(routers: int) -> str:
    places = _each("$node_({0}) set X_ 0\n$node_({0}) set Y_ 0", 10)
    return places + "".join(
        f'$ns_ at {node + time} "$node_({node}) setdest {time} 0 1"\n'
        for time in range(routers // 5)
        for node in range(10)
    )


def workbook(sheets: dict[str, list[list[object]]]) -> bytes:
    """The smallest xlsx file that holds these sheets."""

    def cell(value: object) -> str:
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return "<c/>" if value is None else f"<c><v>{value}</v></c>"

    listed = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>' for n, name in enumerate(sheets, 1))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    related = (
        f'<Relationship Id="s{n}" Type="{kind}/worksheet" Target="worksheets/sheet{n}.xml"/>'
        for n in range(1, len(sheets) + 1)
    )
    main = f'<Relationship Id="w" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{''.join(related)}</Relationships>")
        for n, rows in enumerate(sheets.values(), 1):
            body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            archive.writestr(f"xl/worksheets/sheet{n}.xml", f"<worksheet><sheetData>{body}</sheetData></worksheet>")
    return data.getvalue()


def save(path: Path, content: str | bytes) -> None:
    path.write_bytes(content.encode() if isinstance(content, str) else content)


_OSPF_ROUTER = "LS age: 1\nLS Type: Router Links\nLink State ID: 10.0.{0}\nAdvertising Router: 10.0.{0}\n"
_OSPF_LINK = "Link connected to: point-to-point\n(Link ID) ID: 10.0.{}\n(Link Data) At: 0.0.0.1\nTOS 0 Metric: 5\n"
_ISIS_ROUTER = "r{}.00-00  0x00000001  0x1234  900  0/0/0\n"
_ISIS_LINK = "  Metric: 5  IS-Extended r{}.00\n"


def _database(routers: int, router: str, link: str) -> str:
    """A ring."""
    names = [f"{number // 256}.{number % 256}" for number in range(routers)]
    return "".join(
        router.format(name) + link.format(names[at - 1]) + link.format(names[(at + 1) % routers])
        for at, name in enumerate(names)
    )


WRITERS: dict[str, Callable[[int], str | bytes]] = {
    "txt": _sndlib_native,
    "xml": _sndlib_xml,
    "gml": _gml,
    "graphml": _graphml,
    "json": _node_link,
    "graph": _repetita,
    "topo": lambda routers: _each_pair("r{} r{} 100 0 0 1", routers),
    "csv": lambda routers: "source;target;capacity\n" + _each_pair("r{};r{};100,5", routers),
    "csv.gz": lambda routers: gzip.compress(("source,target\n" + _each_pair("r{},r{}", routers)).encode()),
    "xlsx": lambda routers: workbook({"Links": [["source", "target"], *map(list, _pairs(routers))]}),
    "aligned": lambda routers: "source   target   capacity\n" + _each_pair("r{:<8}r{:<8}100", routers),
    "edges": lambda routers: _each_pair("r{} r{} 10G", routers),
    "adjlist": lambda routers: _each_pair("r{} r{}", routers),
    "intra": lambda routers: _each_pair("Oslo,+Norway{} Oslo,+Norway{} 2.5", routers),
    "matrix": _matrix,
    "dot": lambda routers: "graph {\n" + _each_pair('r{} -- r{} [capacity="10G"];', routers) + "}",
    "clab.yml": _containerlab,
    "yml": lambda routers: f"nodes:\n{_each('- r{}', routers)}links:\n{_each_pair('- r{}-r{}', routers)}",
    "movements": _bonnmotion,
    "tcl": _sumo,
    "ospf": lambda routers: _database(routers, _OSPF_ROUTER, _OSPF_LINK),
    "isis": lambda routers: _database(routers, _ISIS_ROUTER, _ISIS_LINK),
}


def measure(path: Path, read: Callable[[str], object] = read_network) -> tuple[float, int]:
    """Processor seconds, the best of three, and the peak of allocated bytes."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        read(str(path))
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read(str(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def main(routers: int) -> None:
    print(f"{10 * routers} routers and {20 * routers} links; the ratios are to a tenth of that")
    print("| Format | File, MB | Seconds | Ratio | Memory, MB | Ratio |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, write in WRITERS.items():
            path, costs = Path(folder, f"network.{kind}"), []
            for size in (routers, 10 * routers):
                save(path, write(size))
                costs.append(measure(path))
            (few_seconds, few_bytes), (seconds, peak) = costs
            print(
                f"| .{kind} | {path.stat().st_size / 1e6:.1f} | {seconds:.2f} | {seconds / few_seconds:.1f} "
                f"| {peak / 1e6:.0f} | {peak / few_bytes:.1f} |"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
