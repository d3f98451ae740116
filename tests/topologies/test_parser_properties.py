"""Whatever is done to a file, reading it gives a sound network or one clean line. And the cost is linear."""

import gzip
import io
import json
import math
import os
import random
import re
import zipfile
from functools import partial
from pathlib import Path

import pytest

from benchmarks.reading import WRITERS, measure, save
from orchestrator.scenarios.summary import summarise
from tests.topologies.test_loads import EXPORTS
from tests.topologies.test_loads import read as read_loads_of
from tests.topologies.test_monitor_demands import MONITORS, TRIANGLE
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.loading import read_network
from topologies.loading.demands import with_traffic
from topologies.loading.inventory import with_inventory_table
from topologies.readers.formats import DIRECTIONS, READERS, read_file
from topologies.readers.link_loads import read_loads

FILES = Path(__file__).parent / "files"
USERS = Path(__file__).parent / "users"
DATABASES = Path(__file__).parent / "databases"
SAMPLES = {path.name: path for folder in (FILES, USERS, DATABASES) for path in folder.iterdir() if path.is_file()}
del SAMPLES["expected.json"]
CASES = int(os.environ.get("ANTLAB_MUTATIONS", "150"))
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\t "#&(),-.;<=>[\\]{|}\xff\x81'),
    *b"nan inf 1e999 -1 0 1e-320 null true [] {} [[]] 1,234 1.234,5 5Gbps 1e30T 3ms &#0; &#xD800; \\ud800".split(),
    *b"node edge graph id pos power eee:1,2 demands source Total NODES DEMANDS Oslo <graph/> \xc2\xb2".split(),
    *b"-> -- subgraph *a &a <<: ~ : ? ! !!set --- 2x100G Gbps time unit $node_(1) #3D {'a':1} %".split(),
    b"9" * 5000,
]


def mutated(data, rng):
    parts = re.findall(rb"[\w.\x80-\xff]+|.", data, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(parts) + 1)
        other = rng.randrange(len(parts) + 1)
        change = rng.choice([[], [rng.choice(PIECES)], parts[other : other + 1], parts[other : other + 20]])
        parts[at : at + rng.choice([0, 1, 1, 1, 1, 3, 20, 1000])] = change
    return b"".join(parts)


def mutated_inside(name, data, rng):
    """A change to a packed file nearly always breaks its checksum, so most changes are made before packing."""
    if rng.random() < 0.2 or not name.endswith((".gz", ".xlsx")):
        return mutated(data, rng)
    if name.endswith(".gz"):
        return gzip.compress(mutated(gzip.decompress(data), rng))
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 10])
        for part in old.namelist():
            new.writestr(part, mutated(old.read(part), rng) if part == chosen else old.read(part))
    return packed.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("sample", sorted(SAMPLES))
def test_a_damaged_file_gives_a_sound_network_or_a_clean_error(tmp_path, sample):
    rng, original, path = random.Random(sample), SAMPLES[sample].read_bytes(), tmp_path / sample
    holds_only_demands = sample in ("list.csv", "matrix.csv", "square.traffic") or ".demands" in sample
    owner = next(USERS.glob(f"{sample.partition('.')[0]}.csv"), FILES / "square.csv")
    for _ in range(CASES):
        path.write_bytes(mutated_inside(sample, original, rng))
        as_demands = holds_only_demands or rng.random() < 0.2
        format = rng.choice([*READERS, *DIRECTIONS]) if rng.random() < 0.1 else None
        try:
            network = read_network(str(owner), str(path)) if as_demands else read_network(str(path), format=format)
        except InputError as error:
            assert str(error).startswith(str(path))
            assert len(str(error).splitlines()) == 1
            assert len(str(error)) < 600
            continue
        assert len(network.adjacency) == len(network.nodes)
        for link in network.links:
            assert link.source != link.target
            assert link.source in network.adjacency[link.target]
            assert link.capacity is None or 0 < link.capacity < math.inf
        assert all(0 < demand.rate < math.inf for demand in network.demands)
        summarise(network)


@pytest.mark.slow
@pytest.mark.parametrize("sample", [*sorted(path.name for path in MONITORS.glob("*.demands.*")), *EXPORTS])
def test_a_damaged_export_gives_sound_traffic_or_a_clean_error(sample):
    rng, is_loads = random.Random(sample), sample in EXPORTS
    original = EXPORTS[sample]().encode() if is_loads else (MONITORS / sample).read_bytes()
    for _ in range(CASES // 5):
        text = mutated(original, rng).decode(errors="replace")
        try:
            rates = read_loads_of(text).rates if is_loads else with_traffic(TRIANGLE, "export", None, text)[1]
        except InputError as error:
            assert len(str(error).splitlines()) == 1
            assert len(str(error)) < 600
            continue
        if is_loads:
            assert not ((rates < 0) | (rates == math.inf)).any()
        elif rates:
            assert ((rates.rates >= 0) & (rates.rates < math.inf)).all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.long
def test_ten_times_the_file_costs_about_ten_times_as_much(tmp_path, kind):
    path, costs = tmp_path / f"network.{kind}", []
    for routers in (60, 600):
        save(path, WRITERS[kind](routers))
        costs.append(measure(path))
    (few_seconds, few_bytes), (seconds, peak) = costs
    # Quadratic would be 100. The slack is for a busy machine and for small sizes; the benchmark gives the ratio.
    assert seconds < 40 * few_seconds
    assert peak < 20 * few_bytes


def ports_of_a_ring(routers):
    return [
        (f"r{n}", f"Te0/{end}", f"r{(n + step) % routers}") for n in range(routers) for end, step in enumerate((1, -1))
    ]


def rows_of_ports(header, row):
    return lambda ports: "\n".join([header, *(row.format(*port) for port in ports)])


def prometheus(ports):
    labels = ({"__name__": "ifHCOutOctets", "instance": router, "ifName": port} for router, port, _ in ports)
    return json.dumps([{"metric": each, "values": [[1739264400, "1000"], [1739264700, "9000"]]} for each in labels])


def legends(ports):
    return "Time," + ",".join(f"{router} {port} out (bps)" for router, port, _ in ports) + "\n09:00" + ",5" * len(ports)


BESIDE_A_NETWORK = {
    "inventory": rows_of_ports("router,port,neighbour,speed", "{},{},{},10G"),
    "prometheus": prometheus,
    "influx": rows_of_ports(",result,table,_time,_value,_field,router,ifName", ",,0,09:00,5,out_bps,{},{}"),
    "legends": legends,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", BESIDE_A_NETWORK)
def test_ten_times_the_ports_cost_about_ten_times_as_much(tmp_path, kind):
    path, costs = tmp_path / "ports", []
    for routers in (10, 100):
        ports = ports_of_a_ring(routers)
        network = read_file(Path("ring.csv"), text=rows_of_ports("source,source_port,target", "{},{},{}")(ports))
        loads = partial(read_loads, network=network, links=igp_links(network))
        save(path, BESIDE_A_NETWORK[kind](ports))
        costs.append(measure(path, partial(with_inventory_table, network) if kind == "inventory" else loads))
    (few_seconds, few_bytes), (seconds, peak) = costs
    assert seconds < 40 * few_seconds
    assert peak < 20 * few_bytes
