"""Each format, read from a small network that is the same in all of them, and from public files where they are."""

import gzip
import json
from pathlib import Path

import networkx as nx
import pytest

from orchestrator.scenarios.summary import summarise
from topologies import decoding
from topologies.errors import InputError
from topologies.loading import from_networkx, load_network, read_network
from topologies.loading.demands import read_demands
from topologies.power import Eee, Polynomial
from topologies.readers import trancas

FILES = Path(__file__).parent / "files"
PUBLIC = Path(__file__).parents[3] / "shared/data/formats"
KINDS = ("txt", "xml", "gml", "graphml", "json", "graph", "topo", "csv", "dot", "yml", "clab.yml", "cyjs", "edges")
NETWORKS = [f"square.{kind}" for kind in (*KINDS, "aligned", "matrix")]
DEMANDS = ["list.csv", "matrix.csv", *(f"square.{kind}" for kind in ("txt", "xml", "json", "demands", "traffic"))]
RING = {("Málaga", "Zürich"): 1000, ("Zürich", "Oslo"): 2500.5, ("Oslo", "007"): 400, ("007", "Málaga"): 400}
RATES = {("Málaga", "Oslo"): 12.5, ("007", "Zürich"): 30}
SAVED = {
    "as it is": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
    "empty lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
}
GRAPHML = "<graphml>\n<graph>\n{}\n</graph></graphml>"


def capacities(network):
    return {(link.source, link.target): link.capacity for link in network.links}


def rates(demands):
    return {(demand.source, demand.target): demand.rate for demand in demands}


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_is_known_by_its_content_however_it_is_saved(tmp_path, name, way):
    network = read_network(saved(tmp_path, "download", SAVED[way]((FILES / name).read_text("utf-8"))))
    assert capacities(network) == RING | {(b, a): capacity for (a, b), capacity in RING.items()}
    assert {link.delay for link in network.links} == {0.001}
    assert read_network(str(tmp_path / "download"), format=network.format).links == network.links


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", DEMANDS)
def test_so_are_demands(tmp_path, name, way):
    path = saved(tmp_path, "download", SAVED[way]((FILES / name).read_text("utf-8")))
    assert rates(read_demands(path, read_network(str(FILES / "square.csv")), [])) == RATES


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public sample files are not in ../shared/data/formats")
def test_public_files():
    for name, expected in json.loads((PUBLIC / "expected.json").read_bytes()).items():
        demands = str(PUBLIC / expected["demands_file"]) if "demands_file" in expected else None
        summary = summarise(read_network(str(PUBLIC / name), demands))
        for key in ("nodes", "links", "demands", "total_demand", "connected"):
            assert summary[key] == pytest.approx(expected[key], rel=1e-12), (name, key)
        assert load_network(str(PUBLIC / name), demands=demands).demands


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("square.txt", "( Oslo 007 )", "( Olso 007 )", "line 18: unknown router 'Olso'; did you mean 'Oslo'"),
        ("square.txt", "12.50", "12,50", "line 23: the demand value must be a number"),
        ("square.txt", "( )\n)", "( )\n", "line 15: the section LINKS is never closed"),
        ("square.xml", "<target>Oslo</target>", "", "line 14: <link> needs one <target>"),
        ("square.xml", "demands>", "demnds>", "line 22: <network> holds only"),
        ("square.xml", "</links>", "", "line 21: not valid XML: mismatched tag inside the <links> of line 11"),
        ("square.gml", "id 2", "id 1", "line 5: router '1' is declared twice"),
        ("square.gml", "target 3", "", "line 9: the edge's target is missing"),
        ("square.gml", "]\n]", "]", "line 2: the '\\[' after 'graph' is never closed"),
        ("square.graphml", "2500.5", "-1", "line 11: the capacity must not be negative"),
        ("square.json", '"target": 3', '"target": 9', "line 13: unknown router '9'"),
        ("square.json", "12.5", "NaN", "line 3: the rate must be a number"),
        ("square.json", '"3": {', '"0": {', "the key '0' is given twice"),
        ("square.graph", "EDGES 8", "EDGES 9", "line 8 announces 9 EDGES, but there are only 8"),
        ("square.graph", "EDGES 8", "EDGES 7", "line 17: .* one line more"),
        ("square.graph", "edge_23 2 3", "edge_23 2 4", "line 14: a router's position"),
        ("square.topo", "400 0", "400 x", "line 4: a power coefficient must be a number"),
    ],
)
def test_an_error_names_file_line_and_cause(tmp_path, name, old, new, message):
    path = saved(tmp_path, name, (FILES / name).read_text("utf-8").replace(old, new))
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_network(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param('<!DOCTYPE graphml [<!ENTITY a "b">]>' + GRAPHML.format('<node id="&a;"/>'), "entities", id="own"),
        pytest.param('<!DOCTYPE graphml SYSTEM "a.dtd">' + GRAPHML.format('<node id="x&a;"/>'), "entities", id="dtd"),
        pytest.param(GRAPHML.format("<a>" * 10**5), "line 3: nested more than 100", id="deep XML"),
        pytest.param('{"nodes":\n' + "[" * 10**5, "line 2: nested more than 100", id="deep JSON"),
        pytest.param("graph [ " * 10**5, "nested more than 100", id="deep GML"),
        (b"PK\x03\x04", "save it as CSV"),
        ("source,target\nMálaga,Zürich\n".encode() + b"\xe9,x", "line 3: the text is not valid utf-8"),
        ("DEMANDS 0\nlabel src dest bw", "--demands"),
        (" \n", "empty"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_network(saved(tmp_path, "network", content))


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(decoding.LARGEST_FILE + 1)
    with pytest.raises(InputError, match="limit of 100 MiB"):
        read_network(file.name)


def test_a_file_wins_over_the_catalog_and_a_missing_one_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "nobel-eu", "source,target\nA,B")
    saved(tmp_path, "links.csv", "source,target\nA,B")
    assert len(read_network("nobel-eu").nodes) == 2
    with pytest.raises(InputError, match=r"no such file; did you mean 'links\.csv'"):
        read_network("link.csv")


def test_arcs_keep_their_own_capacity_and_get_a_way_back(tmp_path):
    arcs = "e 0 1 1 10 5\ne 1 0 1 20 5\ne 1 0 1 1 5\ne 1 2 1 7 5"
    text = f"NODES 3\nlabel x y\nA 0 0\nB 0 0\nC 0 0\nEDGES 4\nlabel src dest weight bw delay\n{arcs}"
    network = read_network(saved(tmp_path, "a.graph", text))
    assert capacities(network) == {("A", "B"): 10, ("B", "A"): 2, ("B", "C"): 7, ("C", "B"): 7}
    assert any("one direction only" in note for note in network.notes)


def test_an_sndlib_capacity_of_zero_is_none_installed(tmp_path):
    links = "L ( A B ) 0 0 0 0 ( )\nM ( B A ) 5 0 0 0 ( )\nN ( B C ) 0 0 0 0 ( 10 1 )"
    network = read_network(saved(tmp_path, "a.txt", f"NODES (\nA\nB\nC\n)\nLINKS (\n{links}\n)"))
    assert (capacities(network)["A", "B"], capacities(network)["B", "C"]) == (5, None)
    assert "links with no capacity installed, taken as unlimited: 1 (" in "".join(network.notes)


def test_demands_are_converted_to_the_networks_unit():
    network = read_network(str(FILES / "square.graph"), str(FILES / "square.xml"))
    assert (network.rate_unit, rates(network.demands)["007", "Zürich"]) == ("kbps", 30_000)


def test_a_trancas_script():
    notes = []
    assert trancas.read_script(FILES / "square.traffic", read_network(str(FILES / "square.csv")), notes) == [
        trancas.Seed(7),
        trancas.Add("Málaga", "Oslo", 20),
        trancas.Add("007", "Zürich", 30),
        trancas.Rounds(100),
        trancas.Remove("Málaga", "Oslo", 7.5, remaining=12.5),
    ]
    assert "print commands" in notes[0]
    with pytest.raises(InputError, match="line 2: unknown router 'Málaga'"):
        trancas.read_script(FILES / "square.traffic", read_network("ring:3"), [])


def test_trancas_links_have_their_own_curves(tmp_path):
    network = read_network(saved(tmp_path, "a.topo", "A B 0 4.5\nB C 9 0 0 1"))
    assert {(link.capacity, link.curve) for link in network.links} == {
        (None, Polynomial((4.5,))),
        (9, Polynomial((0, 0, 1))),
    }


def test_networkx_graphs():
    graph = nx.MultiDiGraph(demands={(0, 1): {"b": 3}})
    graph.add_node((0, 1), pos=(2, 3))
    graph.add_edge((0, 1), "b", capacity="1G", delay=2, power="eee")
    graph.add_edge((0, 1), "b", capacity="500 Mbit/s", delay=2, power="eee")
    graph.add_edge("b", (0, 1), capacity=7, power="onoff")
    network = from_networkx(graph, name="mine")
    link = network.adjacency["(0, 1)"]["b"]
    assert (link.capacity, link.delay, link.curve, capacities(network)["b", "(0, 1)"]) == (1500, 0.002, Eee(), 7)
    assert (network.rate_unit, network.power_unit, network.nodes[0].position) == ("Mbps", "W", (2, 3))
    assert rates(network.demands) == {("(0, 1)", "b"): 3}
    with pytest.raises(InputError, match=r"edge \(1, 2\): the delay"):
        from_networkx(nx.Graph([(1, 2, {"delay": "soon"})]))


@pytest.mark.parametrize(
    "write", [nx.write_gml, nx.write_graphml, lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph)))]
)
def test_what_networkx_writes(tmp_path, write):
    graph = nx.Graph([("São Paulo", 'R&D "lab"', {"capacity": 2.5, "delay": 3}), ("São Paulo", "1", {})])
    write(graph, tmp_path / "graph")
    assert read_network(str(tmp_path / "graph")).links == from_networkx(graph).links
