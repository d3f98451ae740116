"""Whatever is done to a file, reading it gives a sound network or one clean line. And the cost is linear."""

import math
import os
import random
import re
from pathlib import Path

import pytest

from benchmarks.reading import WRITERS, measure
from topologies.errors import InputError
from topologies.loading import read_network
from topologies.summary import summarise

FILES = Path(__file__).parent / "files"
CASES = int(os.environ.get("ANTLAB_MUTATIONS", "150"))
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\t "#&(),-.;<=>[\\]{|}\xff\x81'),
    *b"nan inf 1e999 -1 0 1e-320 null true [] {} [[]] 1,234 1.234,5 5Gbps 1e30T 3ms &#0; &#xD800; \\ud800".split(),
    *b"node edge graph id pos power eee:1,2 demands source Total NODES DEMANDS Oslo <graph/> \xc2\xb2".split(),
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


@pytest.mark.parametrize("sample", sorted(path.name for path in FILES.iterdir()))
def test_a_damaged_file_gives_a_sound_network_or_a_clean_error(tmp_path, sample):
    rng, original, path = random.Random(sample), (FILES / sample).read_bytes(), tmp_path / sample
    holds_only_demands = sample in ("list.csv", "matrix.csv", "square.demands", "square.traffic")
    for _ in range(CASES):
        path.write_bytes(mutated(original, rng))
        as_demands = holds_only_demands or rng.random() < 0.2
        try:
            network = read_network(str(FILES / "square.csv"), str(path)) if as_demands else read_network(str(path))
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


@pytest.mark.parametrize("kind", WRITERS)
def test_ten_times_the_file_costs_about_ten_times_as_much(tmp_path, kind):
    path, costs = tmp_path / f"network.{kind}", []
    for routers in (60, 600):
        path.write_text(WRITERS[kind](routers))
        costs.append(measure(path))
    (few_seconds, few_bytes), (seconds, peak) = costs
    # Quadratic would be 100. The slack is for a busy machine and for small sizes; the benchmark gives the ratio.
    assert seconds < 40 * few_seconds
    assert peak < 20 * few_bytes
