"""Every cable of a file: the IGP's links that they make up, their watts, and their way through a saved scenario."""

import math
import random
from pathlib import Path

import networkx as nx
import pytest

from orchestrator import api
from orchestrator.scenarios.scenario import Choices, describe
from orchestrator.scenarios.writing import dump_scenario
from topologies.cables import cable_notes, cable_watts, igp_links, undecided_pairs
from topologies.errors import InputError
from topologies.loading import from_networkx
from topologies.port_names import is_bundle, is_virtual

HEADER = "source,source_port,target,target_port,capacity,weight,lag\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, name="net.csv", **choices):
    Path(name).write_text(text)
    return describe(name, Choices(traffic="none", **choices)).network


def described(links):
    """Each link's interfaces, its costs, and its members' ports at the first end. A ! marks one that stays awake."""
    return [
        f"{'/'.join(link.interfaces)} {link.weights[0]:g}/{link.weights[1]:g}{'?' * (not link.own_weights)} "
        + ",".join(cable.ports[0] + "!" * cable.keep_awake for cable in link.cables)
        for link in links
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,a1,B,b1,100G,10,\nA,a2,B,b2,10G,15,", ["a1/b1 10/10 a1", "a2/b2 15/15 a2"]),
        ("A,a1,B,b1,1G,10,\nB,b2,A,a2,10G,10,", ["/ 10/10 a2,a1"]),
        ("A,a1,B,b1,1G,,\nA,a2,B,b2,10G,,", ["a1/b1 10/10? a1", "a2/b2 1/1? a2"]),
        ("A,ae1,B,ae5,2x10G,10,\nA,ae2,B,ae6,10G,10,", ["ae1/ae5 10/10 ,", "ae2/ae6 10/10 "]),
        ("A,a1,B,b1,10G,10,Po1\nA,a2,B,b2,10G,,Po1\nA,a3,B,b3,10G,10,7", ["Po1/Po1 10/10 a1,a2", "/ 10/10 a3"]),
        ("A,a1,B,b1,10G,10,no\nA,a2,B,b2,10G,10,no", ["a1/b1 10/10 a1", "a2/b2 10/10 a2"]),
        ("A,ae3,B,ae4,20G,5,\nA,a1,B,b1,10G,,ae3\nA,a2,B,b2,10G,,ae3", ["ae3/ae4 5/5 a1,a2"]),
        (
            "A,a1,B,b1,10G,5,ae1\nA,a2,B,b2,10G,9,ae2\nB,b2,A,a2,10G,8,ae7\nB,b1,A,a1,10G,6,ae8",
            ["ae1/ae8 5/6 a1", "ae2/ae7 9/8 a2"],
        ),
        ("A,Tu0,B,Tu0,10G,5,\nA,a1,B,b1,10G,5,", ["Tu0/Tu0 5/5 Tu0!", "a1/b1 5/5 a1"]),
        ("A,a1,B,b1,10G,5,\nA,a1.7,C,c1,10G,5,", ["a1/b1 5/5 a1!", "a1.7/c1 5/5 a1.7!"]),
        ("A,a1,B,b1,10G,16777215,", ["a1/b1 inf/inf a1!"]),
    ],
)
def test_rows_make_up_the_links_of_the_igp(rows, expected):
    assert described(igp_links(load(HEADER + rows))) == expected


def test_only_rows_that_name_no_bundle_are_open_to_be_routed():
    network = load(HEADER + "A,a1,B,b1,10G,5,\nA,a2,B,b2,10G,5,\nB,b3,C,c1,10G,5,x\nB,b4,C,c2,10G,5,x\nA,,C,,2x1G,5,")
    assert undecided_pairs(network) == [("A", "B")]
    found = [(link.name, len(link.cables)) for link in igp_links(network, "routed")]
    assert found == [("a1", 1), ("a2", 1), ("", 2), ("", 2)]


def test_a_risk_is_the_same_in_any_letter_case():
    first, second = igp_links(load("source,target,srlg\nA,B,Duct 4\nB,C,duct 4"))
    assert first.cables[0].risks == second.cables[0].risks


def test_a_link_with_no_cost_has_the_default_of_its_igp():
    network = load(HEADER + "A,,B,,10G,5,\nB,,C,,1G,,")
    assert described(igp_links(network, igp="ospf")) == ["/ 5/5 ", "/ 1/1? "]
    assert described(links := igp_links(network, igp="isis")) == ["/ 5/5 ", "/ 10/10? "]
    assert cable_notes(network, links, "isis") == ["links with no cost, given 10 as IS-IS would: 1 (B – C)"]


def test_netlab_gives_bundles_routed_links_and_automatic_costs():
    links = "links:\n- {a: , b: , bandwidth: 10000000}\n- {a: , b: , bandwidth: 10000000}\n"
    links += "- {lag.members: [b-c, b-c], bandwidth: 10000000}\n- {a: {ospf.cost: 3}, c: , bandwidth: 1000000}\n"
    text = "module: [ospf]\nospf.reference_bandwidth: 100000\nnodes: [a, b, c]\n" + links
    assert described(igp_links(load(text, "lab.yml"))) == ["/ 10/10? ", "/ 10/10? ", "/ 3/100? ", "/ 5/5? ,"]
    assert igp_links(load("module: [isis]\nnodes: [a, b]\nlinks: [a-b]", "lab.yml"))[0].weights == (10, 10)


def test_names_tell_bundles_and_virtual_interfaces_from_ports():
    bundles = ["ae1", "ae1.0", "Po12", "Port-channel1", "Bundle-Ether1", "BE7", "bond0", "lag-1", "Eth-Trunk3"]
    virtual = [
        "lo",
        "lo0.0",
        "Loopback0",
        "Tunnel5",
        "tunnel-te1",
        "gr-0/0/0",
        "Vlan10",
        "irb.20",
        "Gi0/1.100",
        "ae1.5",
        "st0.0",
        "wg0",
    ]
    ports = [
        "port1",
        "POS0/1",
        "Te0/1",
        "et-0/0/1:2",
        "ge-0/0/0.0",
        "1/1/c1",
        "1.1",
        "10.0.0.1",
        "eth0",
        "swp1s0",
        "veth3",
    ]
    names = [*bundles, *virtual, *ports]
    assert list(filter(is_virtual, names)) == virtual
    assert list(filter(is_bundle, names)) == [*bundles, "ae1.5"]


def test_every_format_gives_the_same_cable():
    values = {"lag_a": "ae1", "lag_b": "ae2", "may_sleep": False, "srlg": [7, "duct 1"], "port_watts": 2}
    networks = [
        from_networkx(nx.Graph([("A", "B", values | {"source": "A"})])),
        load("from,LAG,to,LAG,Always on,SRLGs,Port power (W)\nA,ae1,B,ae2,Yes,duct 1; 7,2"),
        load(
            'version = 1\ncables = [{ a = "B", b = "A", source_lag = "ae2", target_lag = "ae1", may_sleep = false,'
            ' srlg = [7, "duct 1"], port_watts = "2 W" }]',
            "net.toml",
        ),
    ]
    for (link,) in map(igp_links, networks):
        assert described([link]) == ["ae1/ae2 1/1? !"]
        assert (link.cables[0].risks, link.cables[0].port_watts) == ({"7", "duct 1"}, 2)
    with pytest.raises(InputError, match="line 2: whether a cable may sleep is yes or no, not 'maybe'"):
        load("source,target,keep_awake\nA,B,maybe")


@pytest.mark.parametrize("seed", range(30))
def test_a_saved_scenario_has_the_same_cables(seed):
    rng = random.Random(seed)
    text = "source,target,source_port,target_port,capacity,weight,reverse weight,lag,keep_awake,risks,km,optic_watts\n"
    for n in range(rng.randint(2, 9)):
        cells = [("", f"p{n}", f"Vlan{n}"), ("", f"q{n}"), ("1G", "10G", "2x10G"), ("", "5", "9"), ("", "", "7")]
        cells += [("", "", "ae1", "no"), ("", "yes"), ("", "x", "x;y"), ("", "3", "80"), ("", "4")]
        text += ",".join([*rng.sample("ABC", 2), *map(rng.choice, cells)]) + "\n"
    choices = rng.choice([{}, {"weights": "unit"}, {"weights": "inverse-capacity"}, {"capacity": "40G"}])
    Path("net.csv").write_text(text)
    scenario = describe("net.csv", Choices(equipment="nexus-9336", format="csv,links", **choices))
    Path("saved.toml").write_text(dump_scenario(scenario))
    network, reopened = scenario.network, describe("saved.toml", Choices()).network
    assert (reopened.links, reopened.equipment, reopened.notes) == (network.links, network.equipment, network.notes)
    assert igp_links(reopened, "routed", "isis") == igp_links(network, "routed", "isis")
    assert sum(len(link.cables) for link in igp_links(network)) == text.count("\n") - 1 + text.count("2x")


def test_the_igp_baseline_splits_among_separate_links():
    load(HEADER + "A,ae1,B,ae1,100,1,\nA,ae2,B,ae2,100,1,\nA,,C,,100,1,\nB,,D,,100,1,\nC,,D,,100,1,")
    report = api.run("net.csv", flows={("A", "D"): 90}, protocol="spf", engine="sim")
    assert report["igp_power"] == 2 * 60**3 + 2 * 30**3


@pytest.mark.parametrize(
    ("cells", "equipment", "expected"),
    [
        ("e1,100G,,", "base = 'nexus-9336'", [(1.9, "measured"), (2.79, "measured")]),
        ("e1,4x10G,,", "base = 'nexus-9336'", [(0.285, "assumed"), (1, "datasheet")]),
        ("e1,25G,,", "base = 'ncs-55a1'", [(0.18, "measured"), (0.007, "assumed")]),
        ("e1,400G,QDD-400G-ZR+,3", "base = 'nexus-9336'", [(3, "user"), (21, "datasheet")]),
        ("e1,100G,QSFP-100G-LR4-S,", "base = 'nexus-9336'", [(1.9, "measured"), (2.79, "measured")]),
        ("e1,10G,ZR,", "base = 'nexus-9336'\noptic_watts = 4", [(0.285, "assumed"), (4, "user")]),
        ("e1,10G,,", "port_watts = 2\noptic_watts = 4\nspeeds.10G.port_watts = 1", [(1, "user"), (4, "user")]),
        ("e1,100G,,", "port_watts = 2\nspeeds.10G.port_watts = 1", [(2, "user"), (0, "user")]),
        ("e1,1500,,", "base = 'nexus-9336'", [(1.9, "assumed"), (2.79, "assumed")]),
        ("Tunnel1,10G,,", "port_watts = 2", [(0, "assumed"), (0, "assumed")]),
    ],
)
def test_watts_go_by_speed_and_optic_in_schedules_and_labs(cells, equipment, expected):
    Path("gear.toml").write_text(f"version = 1\n{equipment}")
    network = load(f"source,target,source_port,capacity,optic,port_watts\nA,B,{cells}", equipment="gear.toml")
    (link,) = igp_links(network)
    assert list(cable_watts(network, link, link.cables[0])[0]) == expected
    assert math.isclose(network.adjacency["A"]["B"].curve.idle_watts, len(link.cables) * sum(dict(expected)))


def test_notes_name_their_links_and_the_origin_of_their_watts():
    notes = load("source,target,capacity\nA,B,10G\nA,B,10G\nB,C,100G", equipment="nexus-9336").notes
    assert notes == (
        "parallel links merged, their capacities added: 1 (A – B)",
        "watts at each end of a 10G cable: port 0.285 W (assumed), optic 1 W (from a datasheet) (A – B)",
        "watts at each end of a 100G cable: port 1.9 W (measured), optic 2.79 W (measured) (B – C)",
    )


def test_routers_leave_awake_what_must_stay_so():
    load("source,target,capacity,keep_awake,port\nA,B,3x10G,yes,\nB,C,3x10G,no,\nC,D,3x10G,no,Tunnel1")
    report = api.run("net.csv", flows={("A", "D"): 10}, equipment="nexus-9336", sleep=True, engine="sim")
    assert [link["awake_members"] for link in report["links"] if link["from"] < link["to"]] == [3, 1, 3]
