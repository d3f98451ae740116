"""Small files that stand for what users really have, with the right values in users/expected.json."""

import json
from pathlib import Path

import pytest

from orchestrator.scenarios.summary import summarise
from tests.topologies.described import demands, links, notes
from topologies.errors import InputError
from topologies.loading import read_as_given, read_network
from topologies.readers import formats, traffic_file

USERS = Path(__file__).parent / "users"
OPERATOR = Path(__file__).parents[3] / "shared/data/operator"
EXPECTED = json.loads((USERS / "expected.json").read_bytes())


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith(".toml")])
def test_each_case(name, monkeypatch):
    monkeypatch.chdir(USERS)
    expected = dict(EXPECTED[name])
    traffic = next(reversed(expected.pop("args")), None)
    if "names_format" in expected:
        with pytest.raises(InputError, match=f"{expected['names_format']}.*does not read.*It reads CSV, .*GraphML"):
            read_as_given(name, traffic)
        return
    network = read_as_given(name, traffic)
    found = summarise(network) | {
        "names": [node.name for node in network.nodes],
        "pairs": sorted(map(list, network.pairs)),
        "mobile": network.radio is not None,
        "positions": {node.name: list(node.position or ()) for node in network.nodes},
        "unplaced": sum(node.position is None for node in network.nodes),
    }
    assert expected.pop("warning_has", "") in notes(network)
    assert {key: found[key] for key in expected} == expected


@pytest.mark.skipif(not OPERATOR.is_dir(), reason="the operator's files are not in ../shared/data/operator")
def test_a_day_of_traffic_gives_its_first_step():
    network = read_network(str(OPERATOR / "geant.csv"), str(OPERATOR / "geant-thursday.csv"))
    rows = [line.split(",") for line in (OPERATOR / "geant-thursday.csv").read_text().splitlines()[1:]]
    first = [1000 * float(rate) for time, a, b, rate in rows if time == rows[0][0] and a != b and float(rate)]
    assert [demand.rate for demand in network.demands] == pytest.approx(first)
    assert {(link.capacity, link.members) for link in network.links} == {(600_000, 6)}


def test_text_in_memory_is_read_like_a_file():
    network = formats.read_file(Path("my links"), text=",source,target,capacity\n0,A,B,10\n1,B,C,\n")
    traffic = traffic_file.read_traffic(Path("my demands"), network, text="source,target,rate\nA,C,2")
    assert (network.name, links(network), demands(traffic.network)) == ("my links", "A-B:10 B-C", "A>C:2")
    with pytest.raises(InputError, match="my links, line 2: the capacity"):
        formats.read_file(Path("my links"), text="source,target,capacity\nA,B,fast")


@pytest.mark.parametrize("twin", ["BERN", "Bern.", "\uff22ern", "Be rn"])
def test_names_that_are_nearly_the_same_are_both_named(read_saved, twin):
    network = read_saved(f'graph {{ Oslo -- Bern; "{twin}" -- Oslo }}')
    assert len(network.nodes) == 3
    assert f"'Bern' and '{twin}'" in notes(network)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2', "Pajek"),
        ("c a graph\np edge 2 1\ne 1 2", "DIMACS"),
        ('<?xml version="1.0"?>\n<!-- made today -->\n<fcd-export>\n</fcd-export>', "SUMO"),
        ('<domain ASID="1"><topology/></domain>', "TOTEM"),
        ("1 Oslo\n2 Bern\n#\n1 2", "TGF"),
        ("<gexf><graph/></gexf>", "GEXF"),
        ("r1[0]=A\nr2[0]=A", "Kathará"),
    ],
)
def test_a_format_that_is_not_read_is_named(read_saved, text, name):
    with pytest.raises(InputError, match=f"this is [^,]*{name}.*It reads CSV"):
        read_saved(text)


def test_the_format_option(read_saved):
    assert read_saved("A B", format="EdgeList").format == "edge-list"
    assert "--format is not used" in notes(read_network("ring:3", format="gml"))
    for format, message in (("grapml", "did you mean 'graphml'"), ("gml,dot", "one format"), ("trancas,arcs", "fixes")):
        with pytest.raises(InputError, match=message):
            read_saved("A B", format=format)
