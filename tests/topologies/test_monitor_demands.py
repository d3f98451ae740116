"""Monitors' exports as demands. The files in monitors/ are all about the network triangle.csv."""

import json
from pathlib import Path

import pytest

from topologies.errors import InputError
from topologies.loading import read_network
from topologies.loading.demands import with_traffic

MONITORS = Path(__file__).parent / "monitors"
TRIANGLE = read_network(str(MONITORS / "triangle.csv"))
RISING = [[1200, 800], [1250, 850], [1300, 900]]
RATES = {
    **dict.fromkeys(("influx", "influx-tables", "influx-fields", "prometheus"), RISING),
    **dict.fromkeys(("grafana-rows", "cacti", "rrd-xport"), RISING),
    "bytes-metric": [[1200, 800], [1208, 808], [1216, 816]],
    "raw-counter": [[1200, 800]] * 2,
    "missing-words": [[1200, 800]] * 3,
    "staggered": [[1200, 800]] * 5,
    "binary-bits": [[2**30 / 1e6] * 2] * 3,
}
REFUSED = {
    "rrd-xml": "rrdtool's XML.*rrdtool xport --json",
    "rrd-fetch": "rrdtool fetch.*rrdtool xport --json",
    "pmacct": "counts bytes",
    "akvorado": "Akvorado",
    "port-counters": "interface counters.*--loads",
}


def case(name):
    return with_traffic(TRIANGLE, str(next(MONITORS.glob(f"{name}.demands.*"))))


def read(text):
    return with_traffic(TRIANGLE, "export", None, text)


def prometheus(*series):
    results = [
        {"metric": labels, "values": [[1739264400 + 300 * n, str(value)] for n, value in enumerate(values)]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": results}})


@pytest.mark.parametrize("name", RATES)
def test_each_export_gives_its_rates(name):
    series = case(name).series
    assert series.pairs == (("alder", "birch"), ("birch", "cedar"))
    assert series.rates.tolist() == RATES[name]
    assert series.times.label(series.times.starts[0]).startswith("2025-02-11 09:00")
    assert set(series.times.durations) == {300}


@pytest.mark.parametrize("name", REFUSED)
def test_each_other_export_is_named(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        case(name)


def test_a_report_of_averages():
    assert [demand.rate for demand in case("flow-report").network.demands] == [1200, 800]
    series = read("source,target,00:00,00:15,Average\nalder,birch,1,3,2").series
    assert series.rates.tolist() == [[1], [3]]


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("rate(flow_bytes_total{src='alder',dst='birch'}[5m]) * 8", 12e6),
        ("8 * sum by (src, dst) (irate(flow_bytes_total{src='alder',dst='birch'}[5m])) / 1e6", 12),
        ("increase(flow_bytes_total{src='alder',dst='birch'}[5m])", 450e6),
        ("traffic_bps{src_router='alder.example.net', dst_router='BIRCH'}", 12e6),
        ("flows.mean {src: alder, dst: birch} (kbytes/s)", 1500),
        ("alder -> birch (bytes per second)", 1.5e6),
    ],
)
def test_a_heading_gives_its_unit(heading, value):
    quoted = heading.replace("'", '""')
    series = read(f'Time,"{quoted}"\n09:00,{value}\n09:05,{value}').series
    assert series.pairs == (("alder", "birch"),)
    assert series.rates.ravel() == pytest.approx([12, 12])


def test_the_parts_of_a_pair_add_up():
    parts = [({"src": "alder", "dst": "birch", "proto": proto}, [5, "NaN", 7]) for proto in ("tcp", "udp")]
    assert read(prometheus(*parts)).series.rates.ravel().tolist() == [10, 14, 14]


def test_rrdtool_with_times_and_unknown_rows():
    rows = [[str(1739264400 + 300 * n), value] for n, value in enumerate([None, 1, None, 3, None])]
    series = read(
        json.dumps({"meta": {"start": 1739264100, "step": 300, "legend": ["alder to birch"]}, "data": rows})
    ).series
    assert (series.times.label(series.times.starts[0]), series.rates.ravel().tolist()) == (
        "2025-02-11 09:05+00:00",
        [1, 3, 3],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,src,dst,bytes\n09:00,alder,birch,5\n09:05,alder,birch,6", "counts bytes"),
        ("source,target,rate\nalder,birch,1 Gib/s", "binary prefix"),
        ("src,dst,bytes\nalder,birch,5", "counts bytes"),
        ("_time,_value,_field,src,dst\n09:00,1,gold,alder,birch\n09:00,2,silver,alder,birch", "_field"),
        (prometheus(({"src": "alder", "dst": "brich"}, [1])), "unknown router 'brich'"),
        ("Series,Time,Value\nalder -> birch,09:00,1\nalder -> brich,09:00,1", "not two routers"),
        ("Series,Time,Value\nalder -> birch,09:00,1\nalder -> birch,09:05,fast", "line 3"),
        (prometheus(({"__name__": "ifHCInOctets", "instance": "alder", "ifName": "e1"}, [1, 2])), "--loads"),
        (prometheus(), "found no series"),
        ('{"status":"error","errorType":"bad_data","error":"exceeded maximum resolution"}', "maximum resolution"),
        ('{"resultType":"matrix","result":' + "[" * 200, "nested"),
        ('{"results":{"A":{"frames":[]}}}', "Grafana's JSON"),
        ('[{"target":"a","datapoints":[[1,2]]}]', "Graphite"),
        ("net,host=alder bytes_recv=5i 1739264400000000000", "line protocol"),
        ("IF-MIB::ifHCInOctets.1 = Counter64: 5", "snmpwalk"),
    ],
)
def test_what_cannot_be_read_says_why(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "time,source,target,metric,value\n09:00,alder,birch,mbps,8\n09:00,alder,birch,pps,5000",
        "Time,__name__,src,dst,Value\n09:00,bytes_total,alder,birch,0\n09:05,bytes_total,alder,birch,300000000",
        'Time,"bps {dst=""birch"", src=""alder""}"\n09:00,8000000',
        'name,tags,time,mean\nflows,"dst=birch,src=alder",1739264400000000000,8',
        "value,source,target,field,time\n8,alder,birch,mbps,09:00\n5000,alder,birch,pps,09:00",
        "Time,pair,Mbps\n09:00,alder->birch,8",
        "Time,src,dst,Value #A\n09:00,alder,birch,8",
        "Source Site,Destination Site,Mean Throughput (Gbps)\nalder,birch,0.008",
        '{"legend": ["busy hour"], "metric": {"of": "rates"}, "demands": [["alder", "birch", 8]]}',
    ],
)
def test_other_shapes_of_one_demand(text):
    assert [demand.rate for demand in with_traffic(TRIANGLE, "export", None, text).network.demands] == [8]


@pytest.mark.parametrize("text", ["router,interface,in,out\nalder,e1,5,6", "Time,alder Te0/1 out\n09:00,5"])
def test_ports_are_sent_to_loads(text):
    with pytest.raises(InputError, match="--loads"):
        with_traffic(TRIANGLE, "export", None, text)


def test_values_that_only_grow_may_be_a_counter():
    text = "time,alder->birch\n09:00,7e12\n09:05,7.1e12\n09:10,7.2e12"
    assert any("only grow" in note for note in with_traffic(TRIANGLE, "export", None, text).network.notes)
