"""Tables of cables as NetBox, LLDP and monitors give them, a row of units, and a blank cost."""

import json
from pathlib import Path

import pytest

from orchestrator.scenarios.summary import summarise
from tests.topologies.described import notes
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.loading import read_network
from topologies.loading.demands import with_traffic
from topologies.weights import require_weights, with_weights

TABLES = Path(__file__).parent / "inventories"
EXPECTED = json.loads((TABLES / "expected.json").read_bytes())
PORTS = "source,source_port,target,target_port,capacity"
LLDP = "Local Device,Local Intf,System Name,Port ID,Speed"


def cables(network):
    return sorted((*link.ends, *cable.ports, cable.capacity[0]) for link in igp_links(network) for cable in link.cables)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case(name):
    found = summarise(read_network(str(TABLES / name)))
    assert {key: found[key] for key in EXPECTED[name]} == EXPECTED[name]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "a,Te0/1,b,TenGigabitEthernet0/2,10\nb,Te0/2,a,TenGigabitEthernet0/1,10",
            ["TenGigabitEthernet0/1 TenGigabitEthernet0/2"],
        ),
        ("a,xe-0/0/1.0,B.noc,xe-0/0/2,10\nb,xe-0/0/2.0,a(FDO21120U8N),xe-0/0/1,10", ["xe-0/0/1.0 xe-0/0/2"]),
        ("a,xe-1,b,526,10\nb,xe-2,a,531,10", ["xe-1 xe-2"]),
        ("a,xe-1,b,to a,10\nb,xe-2,a,xe-1,10", ["xe-1 xe-2"]),
        ("a,xe-1,b,526,10\na,xe-2,b,527,10\nb,xe-3,a,531,10\nb,xe-4,a,532,10", ["xe-1 ", "xe-2 "]),
        ("a,xe-1,b,00:1c:73:aa:bb:01,10\na,mgmt0,oob,Gi0/1,1", ["xe-1 "]),
        (
            "a,BE1,b,Bundle-Ether2,20\na,xe-1,b,xe-3,10\na,xe-2,b,xe-4,10\nb,BE2,a,Bundle-Ether1,20",
            ["xe-1 xe-3", "xe-2 xe-4"],
        ),
    ],
)
def test_lldp_names_each_cable_once(read_saved, rows, expected):
    assert cables(read_saved(f"{LLDP}\n{rows}")) == [("a", "b", *ports.split(" "), 10) for ports in expected]


@pytest.mark.parametrize(
    ("headings", "rows", "left"),
    [
        ("status", "a,p1,b,q1,10,up\na,p2,b,q2,10,up\nb,q2,a,p2,10,notconnect", ["p1"]),
        ("ifAdminStatus,ifOperStatus", "a,p1,b,q1,10,1,1\na,p2,b,q2,auto,1,7\na,p3,b,q3,0,down(2),down(2)", ["p1"]),
        ("enabled", "a,p1,b,q1,10,True\na,p2,b,q2,10,False", ["p1"]),
        ("status", "a,p1,b,q1,10,Connected\na,p1,b,q2,10,Planned\na,p3,b,q3,10,Decommissioning", ["p1"]),
        ("lag,status", "a,ae1,b,ae1,20,,up\na,p2,b,q2,10,ae1,down\na,p3,b,q3,10,ae1,down\na,p1,b,q1,10,,up", ["p1"]),
        ("lag,status", "a,Po1,b,Po1,20,,down\na,p2,b,q2,10,Port-channel1,up\na,p1,b,q1,10,,up", ["p1"]),
        ("status", "a,ae1,b,ae1,20,up\na,p1,b,q1,10,up\na,p2,b,q2,10,down", ["p1"]),
        ("Protocol", "a,p1,b,q1,10,up\na,p2,b,q2,10,DOWN", ["p1"]),
        ("link", "a,p1,b,q1,10,0\na,p2,b,q2,10,1", ["p1", "p2"]),
        ("admin", "a,p1,b,q1,10,no shutdown\na,p2,b,q2,10,shutdown\na,p3,b,q3,10,Not In Service", ["p1"]),
        ("status", "a,p1,b,q1,10,default\na,p2,b,q2,10,provisioned\na,p3,b,q3,10,pending", ["p1", "p2"]),
        ("state", "a,p1,b,q1,10,Ohio\na,p2,b,q2,10,Utah", ["p1", "p2"]),
    ],
)
def test_only_working_cables_count(read_saved, headings, rows, left):
    network = read_saved(f"{PORTS},{headings}\n{rows}")
    assert [cable[2] for cable in cables(network)] == left
    assert network.links[0].capacity == 10 * len(left)


def test_names_with_different_domains_stay_apart(read_saved):
    network = read_saved("source,target\nx,core\nx,core.ams.example.net\nx,core.fra.example.net\nx,r1\nx,r1.spare")
    assert len(network.nodes) == 6
    assert "several domains are routers of their own: 'core'" in notes(network)


def test_netbox_cables_that_join_no_two_routers_are_named(read_saved):
    network = read_saved(
        "ID,Termination A,Termination B,Device A,Device B,Site A,Site B,Status,Type,Length\n"
        "1,et1,et2,a,b,Oslo,Bern,Connected,,50 Centimeters\n2,et3,C-17: Termination A,a,,Oslo,,Connected,,\n"
        "3,PSU0,7,a,pdu,Oslo,Oslo,Connected,Power,\n4,Console,Port 1,a,oob,Oslo,Oslo,Connected,CAT6,"
    )
    assert cables(network) == [("a", "b", "et1", "et2", None)]
    assert "or a circuit" in notes(network)


def test_one_routers_own_list_of_neighbours_is_refused_by_name(read_saved):
    with pytest.raises(InputError, match=r"LLDP neighbours.*a column for the local device"):
        read_saved("a#show lldp neighbors\nDevice ID  Local Intf  Port ID\nb          Te0/1       Te0/2")


def test_a_full_gauge_is_no_speed(read_saved):
    assert read_saved("source,target,ifSpeed,ifHighSpeed\na,b,4294967295,100000").links[0].capacity == 100_000
    with pytest.raises(InputError, match=r"line 2: .*export ifHighSpeed"):
        read_saved("source,target,ifSpeed\na,b,4294967295")


@pytest.mark.parametrize("units", [",,Gbps,us,", ",,Gbps,us,$", "name,name,[Gbit/s],(us),-", "unit,,in Gbps,µs,count"])
def test_a_row_of_units_in_a_table_of_links(read_saved, units):
    link = read_saved(f"source,target,capacity,delay,cost\n{units}\nA,B,10,500,7\nB,C,40,500,7").links[0]
    assert (link.capacity, link.delay, link.weight) == (10_000, 0.0005, 7)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("source,target,rate\nname,name,Gbps\nA,B,2", None),
        (",A,B\n,Gbps,Gbps\nA,0,2\nB,0,0", None),
        ("time,source,target,rate\nUTC,router,router,Gbps\n2025-02-11 09:00,A,B,2\n2025-02-11 09:05,A,B,3", 300),
        ("time,source,target,rate\nmin,,,Gbps\n0,A,B,2\n15,A,B,3", 900),
        ("time,A->B\nh,Gbit/s\n0,2\n1,3", 3600),
        ("time,A->B,B->A\n,Gbps,Mbps\n09:00,2,0\n09:05,3,1", 300),
    ],
)
def test_a_row_of_units_in_traffic(read_saved, text, seconds):
    network, series = with_traffic(read_saved("source,target,capacity\nA,B,10G"), "traffic.csv", text=text)
    assert [demand.rate for demand in network.demands] == [2000]
    assert (series and series.times.durations[0]) == seconds


def test_a_row_that_only_looks_like_units_is_not_lost(read_saved):
    with pytest.raises(InputError, match="line 2: the capacity must be a number"):
        read_saved("source,target,capacity\nA,B,Gbps\nB,C,10")
    assert len(read_saved("source,target,capacity,cost\n,,-,$\nA,B,10,5").pairs) == 1
    with pytest.raises(InputError, match="unknown unit of rate 'Erlang'"):
        read_saved("source,target,capacity\n,,Erlang\nB,C,10")
    with pytest.raises(InputError, match="in Mbps, and the row under it in Gbps"):
        read_saved("source,target,capacity (Mbps)\n,,Gbps\nB,C,10")


@pytest.mark.parametrize("rows", ["A,B,10\nB,C,", "A,B,10\nB,C,10\nB,C,"])
def test_a_blank_cost_is_asked_for(read_saved, rows):
    network = read_saved(f"source,target,cost\n{rows}")
    assert "no weight beside others" in notes(network)
    with pytest.raises(InputError, match=r"1 link has no cost \(B – C\).*--weights"):
        require_weights(network)
    require_weights(with_weights(network, "unit"))
