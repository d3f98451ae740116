"""Loads by link and counters by port, from each kind of export, against the traffic that they were made from."""

import json
import random
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from orchestrator import api
from orchestrator.text.networks import inspection
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.readers.formats import read_file
from topologies.readers.link_loads import read_loads

LINKS = """source,target,capacity,source_port,target_port,lag
alder,birch,100G,Hu0/0/0/0,et-0/0/0,
birch,cedar,10G,xe-0/0/1,Te0/1,ae1
birch,cedar,10G,xe-0/0/2,Te0/2,ae1
"""
NETWORK = read_file(Path("net.csv"), text=LINKS)
START = 1739264400
# The Mbps that each port receives and sends in the first step. They rise by a tenth of that in each step.
PORTS = {
    ("alder", "HundredGigE0/0/0/0"): (300, 1200),
    ("birch", "et-0/0/0"): (1200, 300),
    ("birch", "xe-0/0/1"): (100, 500),
    ("birch", "xe-0/0/2"): (50, 300),
    ("birch", "ae1"): (150, 800),
    ("cedar", "TenGigabitEthernet0/1"): (500, 100),
    ("cedar", "TenGigabitEthernet0/2"): (300, 50),
}
LEVELS = [1.0, 1.1, 1.2]
TRUE = np.outer(LEVELS, [1200, 300, 800, 150])


def read(text, network=NETWORK):
    return read_loads("loads", network, igp_links(network), text=text)


def notes(loads):
    return "\n".join(loads.notes)


def iso(poll):
    return datetime.fromtimestamp(START + 300 * poll, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def bits(rate):
    return [round(rate * 1e6 * level) for level in LEVELS]


def octets(rate, first=7 * 10**12):
    return [first + sum(bits(rate)[:poll]) * 300 // 8 for poll in range(len(LEVELS) + 1)]


def each_way(ports=PORTS):
    return [(*port, way, rate) for port, rates in ports.items() for way, rate in zip(("In", "Out"), rates, strict=True)]


def long_csv(ports=PORTS, header="time,router,port,in_octets,out_octets", values=octets):
    rows = (
        f"{iso(poll)},{router},{port},{a},{b}"
        for (router, port), rates in ports.items()
        for poll, (a, b) in enumerate(zip(*map(values, rates), strict=True))
    )
    return "\n".join([header, *rows])


def wide_csv(heading, values=bits, ports=PORTS):
    series = each_way(ports)
    header = ",".join('"' + heading.format(*each).replace('"', '""') + '"' for each in series)
    rows = zip(*(values(each[3]) for each in series), strict=True)
    return "\n".join([f"Time,{header}", *(",".join(map(str, [iso(poll), *row])) for poll, row in enumerate(rows))])


def prometheus(labels, values=octets):
    results = [
        {"metric": labels(*each[:3]), "values": [[START + 300 * n, str(v)] for n, v in enumerate(values(each[3]))]}
        for each in each_way()
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": results}})


def influx():
    tables = (
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,long,string,string,string,string,string\n"
        ",result,table,_start,_time,_value,_field,_measurement,agent_host,host,ifName\n"
        + "".join(
            f",,{table},{iso(0)},{iso(poll)},{value},{field},snmp,{router},birch,{port}\n"
            for field in (f"ifHC{way}Octets", f"if{way}Errors")
            for poll, value in enumerate(octets(rate))
        )
        for table, (router, port, way, rate) in enumerate(each_way())
    )
    return "\n".join(tables)


EXPORTS = {
    "totals": long_csv,
    "telemetry": lambda: long_csv(header="time,Producer,interface-name,bytes-received,bytes-sent"),
    "rates": lambda: long_csv(header="Timestamp,Device,Interface,Rx (bit/s),Tx (bit/s)", values=bits),
    "units below": lambda: long_csv(header="time,host,ifName,in,out\n,,,bps,bps", values=bits),
    "bytes a second": lambda: long_csv(
        header="time,node,port,InBytesPerSec,OutBytesPerSec", values=lambda rate: [n / 8 for n in bits(rate)]
    ),
    "by link": lambda: (
        "time,source,target,Rate In Gbps\n"
        + "".join(
            f"{iso(poll)},{pair},{rate / 1000}\n"
            for poll, row in enumerate(TRUE)
            for pair, rate in zip(("alder,birch", "birch,alder", "birch,cedar", "cedar,birch"), row, strict=True)
        )
    ),
    "wide by link": lambda: (
        "time,alder->birch,birch_alder,birch to cedar,birch <- cedar\n"
        + "".join(f"{iso(poll)},{','.join(map(str, row))}\n" for poll, row in enumerate(TRUE))
    ),
    "grafana": lambda: wide_csv("{0}.example.net {1} - {2}", lambda rate: [f"{n / 1e6} Mb/s" for n in bits(rate)]),
    "grafana below the axis": lambda: wide_csv("{0}:{1} {2} (bps)", lambda rate: [-n for n in bits(rate)]),
    "grafana with labels": lambda: wide_csv('ifHC{2}Octets{{ifAlias="to x",ifName="{1}",instance="{0}:161"}}', octets),
    "snmp_exporter": lambda: prometheus(
        lambda router, port, way: {
            "__name__": f"ifHC{way}Octets",
            "instance": f"{router}.example.net",
            "ifName": port,
            "ifIndex": "7",
            "job": "snmp",
        }
    ),
    "node_exporter": lambda: prometheus(
        lambda router, port, way: {
            "__name__": f"node_network_{'receive' if way == 'In' else 'transmit'}_bytes_total",
            "instance": f"{router}:9100",
            "device": port,
        }
    ),
    "gnmic": lambda: prometheus(
        lambda router, port, way: {
            "__name__": f"interfaces_interface_state_counters_{way.lower()}_octets",
            "source": f"{router}:57400",
            "instance": "gnmic:9804",
            "interface_name": port,
        }
    ),
    "a labelled rate": lambda: prometheus(
        lambda router, port, way: {"instance": router, "ifName": port, "direction": way, "unit": "bps"}, bits
    ),
    "grafana's table": lambda: (
        "Time,__name__,instance,ifIndex,ifName,Value\n"
        + "".join(
            f"{iso(poll)},ifHC{way}Octets,{router},7,{port},{total}\n"
            for router, port, way, rate in each_way()
            for poll, total in enumerate(octets(rate))
        )
    ),
    "influx": influx,
    "rrdtool": lambda: json.dumps(
        {
            "meta": {"start": START, "step": 300, "legend": ["{}_{}_{}_bps".format(*each) for each in each_way()]},
            "data": [*zip(*(bits(each[3]) for each in each_way()), strict=True), [None] * len(each_way())],
        }
    ),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_every_export_gives_the_same_loads(kind):
    loads = read(EXPORTS[kind]())
    assert loads.rates == pytest.approx(TRUE)
    assert (loads.times.label(loads.times.starts[0]), loads.times.durations) == ("2025-02-11 09:00+00:00", [300] * 3)
    assert not any(word in notes(loads) for word in ("disagree", "no counters", "capacity", "missed"))
    assert np.isnan(loads.entering).all()


def test_a_folder_of_cacti_s_exports(tmp_path):
    for number, ((router, port), rates) in enumerate(PORTS.items()):
        rows = (f'"{iso(poll)}","{a:e}","{b:e}","5"' for poll, (a, b) in enumerate(zip(*map(bits, rates), strict=True)))
        top = f'"Title","{router} - Traffic - {port}"\n"Vertical Label","bits per second"\n"Host ID","2"\n""\n'
        (tmp_path / f"{number}.csv").write_text(top + '"Date","Inbound","Outbound","col7-cdefa"\n' + "\n".join(rows))
    assert read_loads(tmp_path, NETWORK, igp_links(NETWORK)).rates == pytest.approx(TRUE)


def test_rates_that_have_lost_their_names_take_those_of_their_files(tmp_path):
    for way, name, size in (("In", "in_bps.json", 1), ("Out", "ifHCOutOctets.json", 8)):
        results = [
            {
                "metric": {"instance": router, "ifName": port},
                "values": [[START + 300 * n, str(value / size)] for n, value in enumerate(bits(rate))],
            }
            for router, port, own, rate in each_way()
            if own == way
        ]
        (tmp_path / name).write_text(json.dumps(results))
    loads = read_loads(tmp_path, NETWORK, igp_links(NETWORK))
    assert (loads.rates, "disagree" in notes(loads)) == (pytest.approx(TRUE), False)
    with pytest.raises(InputError, match="receives or sends"):
        read_loads((tmp_path / "in_bps.json").rename(tmp_path / "out.json"), NETWORK, igp_links(NETWORK))


def test_one_poll_in_each_file(tmp_path):
    header, *rows = long_csv().split("\n")
    for poll in range(4):
        (tmp_path / f"{poll}.csv").write_text("\n".join([header, *rows[poll::4]]))
    assert read_loads(tmp_path / "*.csv", NETWORK, igp_links(NETWORK)).rates == pytest.approx(TRUE)


def sent(totals, name="ifHCOutOctets", minutes=5):
    """The Mbps from alder to birch, of which one port has counted `totals`."""
    rows = (f"{START + 60 * minutes * poll},alder,Hu0/0/0/0,{total}" for poll, total in enumerate(totals))
    loads = read("\n".join([f"time,router,port,{name}", *rows]))
    return loads.rates[:, 0].tolist(), notes(loads)


# So many bytes in five minutes are 1 Mbps.
ONE = 37_500_000


@pytest.mark.parametrize(("size", "name"), [(2**32, "ifOutOctets"), (2**64, "ifHCOutOctets"), (2**64, "tx_bytes")])
@pytest.mark.parametrize("rate", [3, 80])
def test_a_counter_wraps(size, name, rate):
    rates, said = sent([(size - 4 * ONE + poll * rate * ONE) % size for poll in range(9)], name)
    assert rates == pytest.approx([rate] * 8, rel=1e-4)
    assert ("32-bit" in said) == (size == 2**32)


@pytest.mark.parametrize(
    ("first", "name"), [(10**13, "ifHCOutOctets"), (10**9, "ifOutOctets"), (4 * 10**9, "ifHCOutOctets")]
)
def test_a_reset_is_a_missed_poll(first, name):
    rates, said = sent([first, first + 2 * ONE, 1000, 1000 + 3 * ONE], name)
    assert (rates, "resets" in said) == ([2, 3, 3], True)


def test_a_counter_that_wraps_between_polls_gives_no_load():
    rng = random.Random(1)
    totals = np.cumsum([round(rng.uniform(2000, 3000) * ONE) for _ in range(30)]) % 2**32
    with pytest.raises(InputError, match=r"wrap several times.*ifHCInOctets"):
        sent(totals, "ifOutOctets")


def test_a_gap_has_at_least_its_mean_and_a_long_one_is_not_known():
    assert sent([0, 2 * ONE, "", 12 * ONE, 13 * ONE])[0] == [2, 5, 5, 1]
    assert sent([0, 2 * ONE, "", 3 * ONE, 4 * ONE])[0] == [2, 2, 2, 1]
    rates, said = sent([0, 12 * ONE, "", 13 * ONE, 25 * ONE], minutes=60)
    assert (np.isnan(rates).tolist(), "not known for 2 h" in said) == ([False, True, True, False], True)


def test_a_reading_that_is_repeated_is_no_idle_minute():
    assert sent([0, ONE, ONE, 3 * ONE, 4 * ONE], minutes=1)[0] == [5, 10, 10, 5]
    assert sent([0, ONE, ONE, 3 * ONE])[0] == [1, 0, 2]


@pytest.mark.parametrize("heading", ["load (G)", "load (Gbit)", "rate_in_gbps", "Gb/s"])
def test_short_units(heading):
    assert read(f"time,source,target,{heading}\n09:00,alder,birch,1\n09:05,alder,birch,2").rates[:, 0].tolist() == [
        1000,
        2000,
    ]


def test_a_rate_that_kept_its_counter_s_name():
    assert sent([125e6, 120e6, 130e6, 125e6])[0] == [1000, 960, 1040, 1000]


def test_routers_that_are_polled_at_their_own_moments():
    rng, rows = random.Random(2), ["time,router,port,in_octets,out_octets"]
    for (router, port), rates in PORTS.items():
        for poll in range(12):
            second = 300 * poll + {"alder": 10, "birch": 100, "cedar": 200}[router] + rng.randint(-4, 4)
            rows += [f"{START + second},{router},{port},{','.join(str(rate * second * 125_000) for rate in rates)}"] * (
                rng.random() < 0.9
            )
    loads = read("\n".join(rows))
    assert loads.rates == pytest.approx(np.tile(TRUE[0], (11, 1)))


def test_counters_through_the_night_when_clocks_go_forward():
    hours = ["01:00", "01:30", "03:00", "03:30", "04:00"]
    rows = (f"2025-03-30 {hour},alder,birch,{poll * 6 * ONE}" for poll, hour in enumerate(hours))
    assert read("\n".join(["time,source,target,bytes", *rows])).rates[:, 0].tolist() == [1] * 4


def without(*ports):
    return {port: rates for port, rates in PORTS.items() if not any(name in port for name in ports)}


@pytest.mark.parametrize(
    "gone", [("birch",), ("alder", "cedar", "ae1"), ("cedar", "xe-0/0/1"), ("ae1", "xe-0/0/1", "TenGigabitEthernet0/2")]
)
def test_any_counter_of_each_cable_is_enough(gone):
    assert read(long_csv(without(*gone))).rates == pytest.approx(TRUE)


def test_a_member_without_a_counter_leaves_its_bundle_unknown():
    loads = read(long_csv(without("cedar", "ae1", "xe-0/0/2")))
    assert np.isnan(loads.rates).all(axis=0).tolist() == [False, False, True, True]
    assert "whose load is not known: 1 (birch – cedar)" in notes(loads)
    assert "a member has no counters" in notes(loads)


def test_an_idle_link_is_known_and_a_missing_direction_is_not():
    loads = read("source,target,rate\nalder,birch,0\nbirch,alder,0\nbirch,cedar,5")
    assert np.array_equal(loads.rates, [[0, 0, 5, np.nan]], equal_nan=True)


def test_ends_that_disagree_are_named_and_the_higher_counts():
    loads = read(long_csv(PORTS | {("alder", "HundredGigE0/0/0/0"): (600, 0)}))
    assert loads.rates[0, :2] == pytest.approx([1200, 600])
    assert "disagree, taken at the higher: 1 (alder – birch)" in notes(loads)


EDGES = {("birch", "ge-1/0/0"): (100, 400), ("birch", "ge-1/0/1"): (200, 150)}
COUNTED_TWICE = {("birch", name): (90, 5) for name in ("ge-1/0/0.100", "et-0/0/0.7", "lo0", "irb.5", "fxp0")}


@pytest.mark.parametrize("others", [{}, COUNTED_TWICE, {("birch", "ae9"): (300, 550)}])
def test_edge_ports_that_balance_give_the_router_s_totals(others):
    loads = read(long_csv(PORTS | EDGES | others))
    assert loads.rates == pytest.approx(TRUE)
    assert (loads.entering[:, 1], loads.leaving[:, 1]) == (pytest.approx(TRUE[:, 1]), pytest.approx([550, 605, 660]))
    assert np.isnan(loads.entering[:, [0, 2]]).all()
    assert "balance with their links: 'birch'" in notes(loads)


def test_edge_ports_that_may_not_be_all_are_not_used():
    one_missing = PORTS | {("birch", "ge-1/0/0"): (100, 400)}
    # With as much traffic each way, any port might be missing.
    symmetric = dict.fromkeys(without("birch", "cedar"), (500, 500)) | {("alder", "Gi0/9"): (1, 1)}
    for ports in (one_missing, symmetric):
        loads = read(long_csv(ports))
        assert np.isnan([loads.entering, loads.leaving]).all()
        assert "are not used at these routers" in notes(loads)


def test_a_load_above_the_capacity_suggests_a_wrong_unit():
    assert "suggests a wrong unit" in notes(read(long_csv(header="time,router,port,in,out", values=bits)))


def test_ports_that_the_network_does_not_name():
    bare = read_file(Path("net.csv"), text="source,target,capacity\nalder,birch,100G\nbirch,cedar,2x10G")
    rows = "\n09:00,alder,e1,birch,1,2\n09:00,birch,e2,cedar,3,4\n09:00,birch,e3,cedar,5,6"
    assert read(f"time,router,port,neighbour,in,out{rows}", bare).rates.tolist() == [[2, 1, 10, 8]]
    described = "time,router,port,ifAlias,in,out" + rows.replace(",birch,1", ",Core: birch e9,1").replace(
        "e3,cedar", "e3,"
    )
    assert np.array_equal(read(described, bare).rates, [[2, 1, np.nan, np.nan]], equal_nan=True)
    with pytest.raises(InputError, match="--inventory"):
        read(long_csv(), bare)


def test_parallel_links_by_port_and_by_pair():
    routed = read_file(Path("net.csv"), text="source,target,source_port\nA,B,e1\nA,B,e2")
    links = igp_links(routed, "routed")
    by_port = read_loads("l", routed, links, text="source,target,port,rate\nA,B,e1,3\nA,B,e2,5")
    by_pair = read_loads("l", routed, links, text="source,target,rate\nA,B,8")
    assert (by_port.rates[0, ::2].tolist(), by_pair.rates[0, ::2].tolist()) == ([3, 5], [4, 4])


def test_another_device_is_not_taken_for_a_router_of_a_like_name():
    loads = read("time,alder Hu0/0/0/0 out,alder-old Hu0/0/0/0 out\n09:00,1,9")
    assert (loads.rates[0, 0], "'alder-old Hu0/0/0/0 out'" in notes(loads)) == (1, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,source,target,rate\n09:00,alder,cedar,5", "no link from 'alder' to 'cedar'.*--demands"),
        ("time,router,port,in\n09:00,192.0.2.1,e1,5", "no series names a router.*192.0.2.1"),
        ("time,router,ifIndex,out\n09:00,alder,7,5", "only by ifIndex"),
        ("time,router,port,in_octets\n09:00,alder,Hu0/0/0/0,5", "a rate needs two"),
        ("router,port,in_octets\nalder,Hu0/0/0/0,5", "counts bytes.*no times"),
        ("time,router,port,in_packets\n09:00,alder,Hu0/0/0/0,5", "no series measures traffic.*in_packets"),
        ("time,router,port,out\n09:00,alder,Hu0/0/0/0,5\n09:05,alder,Hu0/0/0/0,lots", "line 3.*'lots'"),
        (prometheus(lambda router, port, way: {"instance": router, "ifName": port + way}, bits), "drops their names"),
        (
            prometheus(
                lambda router, port, way: {"__name__": "out_bps", "instance": router, "ifName": port, "queue": way},
                bits,
            ),
            "differ in 'queue'",
        ),
        ("time,router,port,rate in Mbps\n09:00,alder,Hu0/0/0/0,5", "receives or sends"),
        ("Dear colleague,\nhere are the loads, as you asked.", "found no header"),
        ("", "empty"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_says_why(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_inspect_shows_what_was_read(tmp_path):
    (tmp_path / "net.csv").write_text(LINKS)
    (tmp_path / "loads.csv").write_text(long_csv(without("alder") | EDGES))
    found = api.inspect(tmp_path / "net.csv", loads=tmp_path / "loads.csv")
    assert (found["steps"], found["loads"]["totals"]) == (3, ["birch"])
    assert found["loads"]["directions"][2] == pytest.approx(
        {
            "source": "birch",
            "target": "cedar",
            "link": "",
            "mean": 880,
            "peak": 960,
            "utilisation": 0.048,
            "unknown_steps": 0,
        }
    )
    assert "busiest  birch → cedar: mean 880 Mbps, peak 960 Mbps, which is 4.8%" in inspection(found)
    with pytest.raises(InputError, match="leave out --demands"):
        api.inspect(tmp_path / "net.csv", loads=tmp_path / "loads.csv", demands=tmp_path / "loads.csv")
