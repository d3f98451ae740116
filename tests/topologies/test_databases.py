"""Link-state databases, as routers print them and as terminals log them."""

import json
from pathlib import Path

import pytest

from orchestrator import api
from orchestrator.scenarios.scenario import Choices, describe
from orchestrator.scenarios.summary import summarise
from orchestrator.scenarios.writing import dump_scenario
from tests.support.paths import PUBLIC
from tests.topologies.printed import CABLES, ISIS, NAMES, OSPF
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.loading import read_network
from topologies.readers.formats import read_file

DATABASES = Path(__file__).parent / "databases"
REAL = PUBLIC.parent / "igp"
PRINTS = {f"{igp} {maker}": text for igp, each in (("ospf", OSPF), ("isis", ISIS)) for maker, text in each.items()}
PRINTS["ospf old junos"] = OSPF["junos"].replace("Topology count: 0, Default metric:", "TOS count 0, TOS 0 metric")
PRINTS["isis with tabs"] = ISIS["iosxr"].replace("    ", "\t")
PAGERS = (" --More-- " + "\b" * 9 + " " * 9 + "\b" * 9, "---(more 45%)---\r    \r", "\x1b[7m--More--\x1b[27m\r\x1b[K")


def read(text, area=""):
    return read_file(Path("log.txt"), text=text, area=area)


def cables(network):
    return {tuple(zip(link.ends, link.addresses, link.weights, strict=True)) for link in igp_links(network)}


def has_note(network, words):
    return any(words in note for note in network.notes)


def logged(text):
    lines = [PAGERS[n % 3] * (n % 4 == 3) + f"\x1b[32m{line}\x1b[0m" for n, line in enumerate(text.split("\n"))]
    session = ["Traffic from A to B is logged.", "r1#sho vr\b\bversion", "up 3 days", "r1#show it", *lines, "r1#exit"]
    return "\r\n".join(f"[2025-02-11 09:00:{n % 60:02}.120] {line}" for n, line in enumerate(session))


@pytest.mark.parametrize("saved", [str, logged, lambda text: text + "r1#\n" + text], ids=["plain", "log", "twice"])
@pytest.mark.parametrize("kind", PRINTS)
def test_every_maker_gives_the_same_network(kind, saved):
    network, igp = read(saved(PRINTS[kind])), kind.split()[0]
    name = NAMES.get if igp == "isis" else "192.0.2.{}".format
    assert cables(network) == {tuple((name(n), address, cost) for n, address, cost in cable) for cable in CABLES}
    assert (network.igp, network.format) == (igp, "database")
    assert has_note(network, "routers with parallel links")
    assert not has_note(network, "left out of a lab")
    assert network.overloaded == ({"cedar"} if igp == "isis" else set())
    assert {link.capacity for link in network.links} == {10_000 if igp == "isis" else None}


@pytest.mark.parametrize(
    ("file", "nodes", "links", "least", "most", "capacity"),
    [
        ("ospf-router.txt", 2, 1, 10, 35, None),
        ("ospf-transit.txt", 2, 1, 10, 10, None),
        ("ospf-junos.txt", 3, 2, 10, 45, None),
        ("isis-detail.txt", 3, 2, 10, 45, None),
        ("frr-router-lsas.json", 3, 2, 10, 45, None),
        ("frr-ted.json", 3, 2, 10, 45, {"least": 10_000, "most": 10_000}),
        ("frr-isis.txt", 4, 5, 5, 41, {"least": 100_000, "most": 100_000}),
    ],
)
def test_small_cases(file, nodes, links, least, most, capacity):
    shown = api.inspect(DATABASES / file)
    assert (shown["nodes"], shown["links"], shown["capacity"]) == (nodes, links, capacity)
    assert shown["weight"] == {"least": least, "most": most}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((DATABASES / "ospf-one-lsa.txt").read_text(), "link-state database holds no link between two routers"),
        ((DATABASES / "frr-summary.json").read_text(), "show ip ospf database router"),
        ((DATABASES / "weathermap.yaml").read_text(), "OVH Weather map.*export"),
        ("IS-IS Level-2 Link State Database:\nalder.00-00  0x00000041  0x5B21  901  0/0/0\n", "database detail"),
        (OSPF["ios"].rpartition("TOS 0")[0], "lacks its neighbour or its cost"),
        (ISIS["frr-json"][:-40], "not valid JSON"),
        ('{"areas": [{"levels": [{"id": 2, "lsp": {"id": "a.00-00"}}]}]}', "loses all LSPs but the last"),
        ('{"routerLinkStates": ' + "[" * 200 + "]" * 200 + "}", "nested more than 100"),
        ('{"routerLinkStates": ' + "[" * 100_000, "nested more than 100"),
        ("  OSPFv3 Router with ID (192.0.2.1) (Process ID 1)\n", "OSPFv3"),
        ("\t OSPF Process 1 with Router ID 192.0.2.1\n\t\t Link State Database\n", "Huawei"),
        ("We moved from Oslo to Bern\nand then went on by train\n", "running text"),
        ("Go from here to there\nRun along now little one\n", "running text"),
        ("a note to self\nbuy 2 pints today\n", "running text"),
        ("Link connected to: a Stub\nNumber of TOS metrics: 0\n", "running text"),
        (
            "Flights from Oslo to Bern\nleave early every single day\nunless snow falls hard over both towns\n",
            "running",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_newest_print_counts_and_a_link_needs_both_ends():
    newer = OSPF["ios"].replace("80000005", "80000006").replace("Metrics: 30", "Metrics: 31")
    assert read(newer + OSPF["ios"]).adjacency["192.0.2.2"]["192.0.2.3"].weight == 31
    one_way = read(OSPF["ios"].replace("Router ID: 192.0.2.3", "Router ID: 192.0.2.9", 1))
    assert one_way.pairs == (("192.0.2.1", "192.0.2.2"), ("192.0.2.2", "192.0.2.3"))
    assert has_note(one_way, "only one end lists")


@pytest.mark.parametrize(
    "text",
    [
        OSPF["ios"].replace("age: 73", "age: MAXAGE(3601)"),
        OSPF["junos"].replace(" 73 ", " 3600 "),
        ISIS["ios"].replace("901/1200    0/0/1", "0 (1150)    0/0/0"),
        ISIS["frr"].replace("901    0/0/1", "(45)    0/0/0"),
        ISIS["iosxr"].replace("901  /*    0/0/1", "0 (12)  /*    0/0/0"),
    ],
    ids=range(5),
)
def test_a_purged_router_is_left_out(text):
    network = read(text)
    assert (len(network.nodes), len(igp_links(network))) == (2, 2)


def test_system_ids_that_the_order_does_not_explain_need_the_table_of_host_names():
    text = ISIS["frr"] + "  Extended Reachability: 0000.0000.0000.00 (Metric: 5)\n"
    with pytest.raises(InputError, match="show isis hostname"):
        read(text)
    table = "".join(f"2      0000.0000.000{n} {name}   \n" for n, name in NAMES.items())
    assert cables(read(table + text)) == cables(read(ISIS["frr"]))


def test_host_names_that_are_cut_short():
    assert "a-very-long-router-name" in read_network(str(DATABASES / "frr-isis.txt")).adjacency
    long = ISIS["ios"].replace("Hostname: birch", "Hostname: birch-on-the-hill")
    assert "birch-on-the-hill" in read(long).adjacency["alder"]
    whole_id = long.replace("birch.00-", "birch-on-the-hill.00-").replace("birch.00", "birch-on-the-h.00")
    assert cables(read(whole_id)) == cables(read(long))
    with pytest.raises(InputError, match="cannot be told apart"):
        read(long.replace("cedar.", "birch."))


def test_max_metric_is_overload_unless_there_is_no_other_way():
    text = OSPF["ios"].replace("Metrics: 35", "Metrics: 65535").replace("Metrics: 75", "Metrics: 65535")
    assert read(text).overloaded == {"192.0.2.3"}
    line = text.replace("Router ID: 192.0.2.1", "Router ID: 192.0.2.9", 2)
    assert not read(line).overloaded
    assert has_note(read(line), "no other way")


def test_the_topology_of_ipv6_serves_where_there_is_no_other_and_has_its_own_overload():
    lines = [line for line in ISIS["iosxr"].split("\n") if "    IS-Extended" not in line]
    text = "\n".join(lines).replace("  Hostname:       birch", "  Hostname: birch\n  MT:   IPv6 Unicast    0/0/1")
    network = read(text)
    assert ({link.weight for link in network.links}, network.overloaded) == ({1}, {"birch", "cedar"})


def test_junos_prints_a_segment():
    text = " OSPF database, Area 0.0.0.0\n" + "".join(
        f"Router  *192.0.2.{n}  192.0.2.{n}  0x80000005  7  0x22 0x4a1  60\n"
        f"  id 10.0.0.1, data 10.0.0.{n}, Type Transit (2)\n    Topology count: 0, Default metric: {n}\n"
        for n in (1, 2, 3)
    )
    segment = "Network *10.0.0.1  192.0.2.1  0x80000001  7  0x22 0x8957  32\n  attached router 192.0.2.1\n"
    assert read(text + segment + "  attached router 192.0.2.3\n").pairs == (("192.0.2.1", "192.0.2.3"),)
    assert summarise(read(text))["weight"] == {"least": 1, "most": 3}


def test_opaque_lsas_give_speeds():
    opaque = "LS age: 5\nLS Type: Opaque Area Link\nLink State ID: 1.0.0.1\nAdvertising Router: 192.0.2.2\n"
    network = read(OSPF["ios"] + opaque + " Interface Address : 203.0.113.9\n Maximum bandwidth : 125000000\n")
    assert {link.ends[0] for link in igp_links(network) if link.cables[0].capacity == (1000, 1000)} == {"192.0.2.2"}


def on_a_segment(attached):
    def lsas(key, rows):
        return json.dumps({key: {"areas": {"0.0.0.0": rows}}})

    routers = [
        {"lsaType": "router-LSA", "linkStateId": f"192.0.2.{n}", "advertisingRouter": f"192.0.2.{n}"}
        | {"routerLinks": [{"linkType": "a Transit Network", "designatedRouterAddress": "10.0.0.1", "tos0Metric": n}]}
        for n in (1, 2, 3)
    ]
    segment = {"lsaType": "network-LSA", "linkStateId": "10.0.0.1", "advertisingRouter": "192.0.2.1"}
    segment["attchedRouters"] = {str(n): {"attachedRouterId": f"192.0.2.{n}"} for n in attached}
    return f"r1# show\n{lsas('routerLinkStates', routers)}\nr1# show\n{lsas('networkLinkStates', [segment])}\n"


def test_a_segment_is_a_link_only_if_it_has_two_routers():
    assert cables(read(on_a_segment([1, 2]))) == {(("192.0.2.1", "", 1), ("192.0.2.2", "", 2))}
    for attached, routers in (([1, 2, 3], 3), ([1, 2, 4], 2)):
        network = read(on_a_segment(attached))
        assert network.segments == {"segment 10.0.0.1"}
        assert [sum(link.weights) for link in igp_links(network)] == [1, 2, 3][:routers]
        assert all(link.keep_awake for link in network.links)


@pytest.mark.parametrize("text", [ISIS["junos"], on_a_segment([1, 2, 3])], ids=["overload", "segment"])
def test_a_saved_scenario_keeps_it_all(tmp_path, text):
    (tmp_path / "log.txt").write_text(text)
    first = describe(str(tmp_path / "log.txt"), Choices())
    (tmp_path / "saved.toml").write_text(dump_scenario(first))
    network, again = first.network, describe(str(tmp_path / "saved.toml"), Choices()).network
    assert (again.nodes, again.igp, igp_links(again)) == (network.nodes, network.igp, igp_links(network))


def test_several_areas_need_a_choice(tmp_path):
    other = (DATABASES / "ospf-router.txt").read_text().replace("Area 0", "Area 0.0.0.7")
    (log := tmp_path / "log.txt").write_text(OSPF["ios"] + other)
    with pytest.raises(InputError, match=r"--area: 0 \(3 routers\), 7 \(2 routers\)"):
        api.inspect(log)
    with pytest.raises(InputError, match="no area, level or instance '1'"):
        api.inspect(log, area=1)
    assert [api.inspect(log, area=area)["nodes"] for area in (0, "0.0.0.0", 7, "area 0.0.0.7")] == [3, 3, 2, 2]
    (tmp_path / "own.toml").write_text('version = 1\nnetwork = "log.txt"\narea = 7\n')
    assert any("only area 7" in note for note in api.inspect(tmp_path / "own.toml")["warnings"])


@pytest.mark.skipif(not REAL.is_dir(), reason="the real databases are not here")
@pytest.mark.parametrize(
    ("file", "counts", "costs"),
    [
        ("ios-ospf-three-areas.txt", {"0": (11, 18), "1": (4, 5), "2": (2, 1)}, {10, 50, 1000}),
        ("junos-ospf.txt", {None: (4, 3)}, {1}),
        ("iosxe-isis-two-levels.txt", {"test/level-1": (3, 3), "L2": (3, 3), "test1 2": (2, 1)}, {10, 40}),
        (
            "iosxr-isis-four-instances.txt",
            {"100": (4, 4), "1000": (2, 1), "2001": (4, 3), "656": (6, 5)},
            {10, 15, 100, 301, 501, 802, 1000, 1002, 16_777_214},
        ),
    ],
)
def test_real_databases(file, counts, costs):
    networks = {area: read_network(str(REAL / file), area=area) for area in counts}
    assert {area: (len(network.nodes), len(igp_links(network))) for area, network in networks.items()} == counts
    assert {link.weight for network in networks.values() for link in network.links} == costs
