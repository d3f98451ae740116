"""`--inventory`: each way to join a table to a network, and what is named when a join is in doubt."""

import random
from pathlib import Path

import pytest
from msgspec.structs import replace

from tests.topologies.described import notes
from tests.topologies.test_parser_properties import CASES, mutated
from topologies.builder import NetworkBuilder
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.link import ROUTED, Link
from topologies.loading import read_network
from topologies.loading.demands import with_traffic
from topologies.loading.inventory import with_inventory_table
from topologies.model import Demand
from topologies.readers.link_loads import read_loads

TABLES = Path(__file__).parent / "inventories"
PORTS = "source,source_port,target,target_port,speed"


def database(*links):
    """As read from OSPF. Link n has the addresses 10.0.n.1 and 10.0.n.2, and router n the ID 192.0.2.n."""
    builder = NetworkBuilder("ospf.txt")
    for n, (a, b, cost) in enumerate(links, 1):
        sides = (Link("", "", weight=cost, lag=ROUTED, address=f"10.0.{n}.{end}") for end in (1, 2))
        ends = (builder.mention(f"192.0.2.{end}" if isinstance(end, int) else end) for end in (a, b))
        builder.add_directions(*ends, *sides, directed=False)
    return replace(builder.build(), igp="ospf")


def joined(network, text):
    return with_inventory_table(network, "ports.csv", text)


def described(network):
    """Each adjacency: its ends, cost and interfaces, and the ports and Gbps of its cables."""
    return sorted(
        f"{'-'.join(link.ends)} {link.weights[0]:g} {'/'.join(link.interfaces)}: "
        + " ".join(f"{'/'.join(cable.ports)}={(cable.capacity[0] or 0) / 1000:g}" for cable in link.cables)
        for link in igp_links(network)
    )


def test_addresses_tell_parallel_links_apart_and_give_host_names():
    network = joined(
        database((1, 2, 10), (1, 2, 50), (2, 3, 10)),
        "hostname,interface,ip address,ifHighSpeed,lag\n"
        "a,Te3,10.0.2.1/30,10000,\na,Bundle-Ether1,10.0.1.1/30,200000,\na,Hu1,,100000,BE1\na,Hu2,,100000,BE1\n"
        "b,xe-1.0,10.0.2.2/30,10000,\nb,ae4.0,10.0.1.2/30,,\nc,Loopback0,192.0.2.3/32,,\na,Gi9,10.9.9.9/24,1000,",
    )
    assert described(network) == [
        "a-b 10 Bundle-Ether1/ae4.0: Hu1/=100 Hu2/=100",
        "a-b 50 Te3/xe-1.0: Te3/xe-1.0=10",
        "b-c 10 /: /=0",
    ]
    assert "rows that match no link: 1 (line 9: a Gi9)" in notes(network)
    assert "links left without a speed, taken as unlimited: 1 (b – c)" in notes(network)


@pytest.mark.parametrize(
    "text",
    [
        "router id A,router A,router id B,router B,speed\n192.0.2.1,a,192.0.2.2,b,10G",
        "router,hostname,neighbor,speed\n192.0.2.1,a,192.0.2.2,10G\n192.0.2.2,b,192.0.2.1,10G",
        "name,router id,address,speed\na,192.0.2.1,10.0.1.1,10G\nb,192.0.2.2,,",
    ],
)
def test_router_ids_become_host_names(text):
    assert described(joined(database((1, 2, 5)), text)) == ["a-b 5 /: /=10"]


def test_traffic_may_name_a_router_by_its_id_and_a_port_by_its_index():
    rows = "a,Te1,7,10.0.1.1\nb,Te2,9,10.0.1.2\nb,Loopback0,1,198.51.100.2"
    network = joined(database((1, 2, 5)), f"router,ifName,ifIndex,address\n{rows}")
    for text in ("source,target,rate\n192.0.2.1,b,4", "time,192.0.2.1->192.0.2.2\n09:00,4\n09:05,4"):
        assert with_traffic(network, "demands", text=text).network.demands == (Demand("a", "b", 4),)
    counters = "time,instance,ifIndex,out\n09:00,192.0.2.1:161,7,4\n09:00,198.51.100.2,9,3\n09:00,a,9,99"
    assert read_loads("loads", network, igp_links(network), text=counters).rates.tolist() == [[4, 3]]


def test_an_address_alone_or_an_index_is_enough():
    assert described(joined(database(("a", "b", 5)), "address,speed\n10.0.1.2,10G")) == ["a-b 5 /: /=10"]
    network = database(("a", "b", 5))
    network = replace(network, links=tuple(replace(link, address="0.0.1.4") for link in network.links))
    assert described(joined(network, "router,ifIndex,ifName,speed\nb,260,e1,10G")) == ["a-b 5 /e1: /e1=10"]


@pytest.mark.parametrize("name", ["lldp-domains.csv", "lldp-short-ports.csv", "member-down.csv", "lag-and-members.csv"])
def test_a_table_gives_the_same_cables_as_an_inventory_and_as_a_network(name):
    own = read_network(str(TABLES / name))
    for network in (database(("alder", "birch", 1), ("birch", "cedar", 1)), own):
        found = with_inventory_table(network, str(TABLES / name))
        assert [link.cables for link in igp_links(found)] == [link.cables for link in igp_links(own)]
        assert "match no link" not in notes(found)


def test_netbox_adds_ports_to_a_network_that_has_speeds(read_saved):
    network = read_saved("source,target,capacity\nALDER.example.net,birch,40G\nbirch,cedar,10G")
    network = with_inventory_table(network, str(TABLES / "netbox-export.csv"))
    assert [cable.ports for link in igp_links(network) for cable in link.cables] == [
        ("et-0/1/1", "et-0/1/2"),
        ("et-0/1/3", "et-0/1/4"),
    ]
    assert {link.capacity for link in network.links} == {40_000, 10_000}


def test_netbox_interfaces_have_the_speed_of_their_type():
    text = "Name,Device,Enabled,Type,IP Addresses\n"
    text += "et1,a,True,QSFP28 (100GE),10.0.1.1/31\net2,b,True,10gbase-x-sfpp,10.0.2.1/31"
    assert described(joined(database(("a", "b", 5), ("b", "c", 5)), text)) == [
        "a-b 5 et1/: et1/=100",
        "b-c 5 et2/: et2/=10",
    ]


def test_members_are_never_paired_by_guess():
    rows = "a,p1,b,10G,ae1,\na,p2,b,10G,ae1,\nb,q1,a,10G,ae2,\nb,q2,a,10G,ae2,yes"
    network = joined(database(("a", "b", 5)), f"router,port,neighbor,speed,lag,keep_awake\n{rows}")
    assert described(network) == ["a-b 5 ae1/ae2: p1/=10 p2/=10"]
    assert all(cable.keep_awake for cable in igp_links(network)[0].cables)
    assert "named at one end only" in notes(network)


@pytest.mark.parametrize(
    ("costs", "rows", "expected", "is_ambiguous"),
    [
        ((5, 9), "\na,p1,b,q1,100G\na,p2,b,q2,10G", ["5 /: /=0", "9 /: /=0"], True),
        ((5, 9), "\na,p1,b,q1,10G\na,p2,b,q2,10G", ["5 /: /=10", "9 /: /=10"], True),
        ((5, 5), "\na,,b,,20G", ["5 /: /=0", "5 /: /=0"], True),
        ((5,), ",lag\na,p1,b,q1,10G,ae1\na,p2,b,q2,40G,ae2", ["5 /: /=0"], True),
        ((5, 9), ",cost\na,p1,b,q1,10G,9\na,p2,b,q2,100G,5", ["5 p2/q2: p2/q2=100", "9 p1/q1: p1/q1=10"], False),
        ((5, 5), "\na,p1,b,q1,100G\nb,q2,a,p2,10G", ["5 p1/q1: p1/q1=100", "5 p2/q2: p2/q2=10"], False),
        ((5,), "\na,p1,b,q1,10G\na,p2,b,q2,10G", ["5 /: p1/q1=10 p2/q2=10"], False),
    ],
)
def test_parallel_links_are_joined_only_where_it_is_clear(costs, rows, expected, is_ambiguous):
    network = joined(database(*(("a", "b", cost) for cost in costs)), PORTS + rows)
    assert described(network) == [f"a-b {each}" for each in expected]
    assert ("cannot be matched with one link" in notes(network)) == is_ambiguous


def test_named_ports_get_their_own_values(read_saved):
    network = read_saved(f"{PORTS}\na,Te0/1;Te0/2;Te0/3,b,e1;e2;e3,30G\nb,e4,c,e1,10G\nc,e2,a,Te0/4,10G")
    network = joined(
        network,
        "router,port,neighbor,status,risks\na,TenGigE0/1,,up,duct\na,TenGigE0/2,,down,\nb,e4,a,up,\nc,e2,,down,",
    )
    assert described(network) == ["a-b 1 /: Te0/1/e1=10 Te0/3/e3=10", "b-c 2 e4/e1: e4/e1=10"]
    assert [cable.risks for cable in igp_links(network)[0].cables] == [{"duct"}, set()]
    assert "contradict the network or another row, not used: 1 (line 4: b e4 – a)" in notes(network)
    assert "all down or not in service, left out: 1 (a – c)" in notes(network)


def test_the_routers_own_links_and_costs_stand(read_saved):
    network = joined(
        database(("a", "b", 5), ("b", "c", 5)), "source,target,speed,cost,status\na,b,1G,7,up\nb,c,1G,5,down"
    )
    assert described(network) == ["a-b 5 /: /=1", "b-c 5 /: /=0"]
    assert "another cost" in notes(network)
    network = joined(read_saved("source,target,cost\na,b,5\nb,c,"), "source,target,cost\nb,c,7")
    assert described(network) == ["a-b 5 /: /=0", "b-c 7 /: /=0"]
    assert "no weight" not in notes(network)


def test_a_name_that_fits_two_routers_is_not_used():
    network = joined(database(("core.ams", "x", 5), ("core.fra", "x", 5)), "source,target,speed\ncore,x,10G")
    assert not any(link.capacity for link in network.links)
    assert "cannot be matched with one router, not used: 'core'" in notes(network)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("Dear all, the ports are below.", "found no header"), ("router,port,speed\na,p1,fast", "line 2: the capacity")],
)
def test_a_bad_inventory_gets_one_error(text, cause):
    with pytest.raises(InputError, match=f"ports.csv.*{cause}"):
        joined(database(("a", "b", 5)), text)


@pytest.mark.slow
@pytest.mark.parametrize("sample", sorted(path.name for path in TABLES.glob("*.?sv")))
def test_a_damaged_table_gives_a_sound_network_or_a_clean_error(tmp_path, sample):
    rng, path = random.Random(sample), tmp_path / sample
    bases = [read_network(str(TABLES / sample)), database(*[("alder", "birch", 1)] * 2, ("birch", "cedar", 1)), None]
    for _ in range(CASES // 2):
        path.write_bytes(mutated((TABLES / sample).read_bytes(), rng))
        try:
            network = with_inventory_table(base, str(path)) if (base := rng.choice(bases)) else read_network(str(path))
        except InputError as error:
            assert str(error).startswith(str(path))
            assert len(str(error).splitlines()) == 1
            continue
        assert all(link.source in network.adjacency[link.target] for link in network.links)
        assert all(link.cables for link in igp_links(network))
