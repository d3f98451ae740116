"""Every shape of a traffic series gives the same rates."""

import itertools
import json
import random

import pytest

from benchmarks.reading import save
from tests.topologies.test_parser_properties import CASES, mutated
from topologies import blocks
from topologies.errors import InputError
from topologies.loading import read_network
from topologies.loading.demands import with_traffic

PAIRS = list(itertools.permutations("ABC", 2))
TIMES = ["06:00", "06:15", "06:30"]
STEPS = [{pair: step * 10 + 2 * at for at, pair in enumerate(PAIRS)} for step in range(3)]
ROWS = [(time, a, b, rate) for time, step in zip(TIMES, STEPS, strict=True) for (a, b), rate in step.items() if rate]


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def square(step):
    return [[step.get((a, b), 0) for b in "ABC"] for a in "ABC"]


def wide(pattern):
    header = ["Time", *(pattern.format(*pair) for pair in PAIRS)]
    return table([header, *([time, *step.values()] for time, step in zip(TIMES, STEPS, strict=True))])


FLAT = [list(itertools.chain(*square(step))) for step in STEPS]
TIMED_FLAT = [[time, *row] for time, row in zip(TIMES, FLAT, strict=True)]
FILES = {
    "long": table([("time", "source", "target", "rate"), *ROWS]),
    "by pair": table([("time", "source", "target", "rate"), *sorted(ROWS, key=lambda row: row[1:3])]),
    "in Gbps": table(
        [("Zeit", "from", "to", "Gbps"), *((*row[:3], str(row[3] / 1000).replace(".", ",")) for row in ROWS)], ";"
    ),
    "flat": table(FLAT, " "),
    "flat with times": table(TIMED_FLAT),
    "flat with a header": table([["time", *range(9)], *TIMED_FLAT]),
    "no diagonal": table(step.values() for step in STEPS),
    "stacked": "\n".join(table(square(step), " ") for step in STEPS),
    "arrows": wide("{}->{}"),
    "underscores": wide("{}_{} (Mbps)"),
    "labels": wide('"rate{{src=""{}"", dst=""{}""}}"'),
    "pandas": table([["src", *(a for a, _ in PAIRS)], ["dst", *(b for _, b in PAIRS)], ["time", *[""] * 6]])
    + wide("").partition("\n")[2],
    "transposed": table([["source", "target", *TIMES], *([*pair, *(step[pair] for step in STEPS)] for pair in PAIRS)]),
    "json": json.dumps([dict(zip(("time", "source", "target", "rate"), row, strict=True)) for row in ROWS]),
}
ONE_STEP = {
    "list": lambda step: table([("source", "target", "rate"), *((*pair, rate) for pair, rate in step.items() if rate)]),
    "matrix": lambda step: table([["", *"ABC"], *([a, *row] for a, row in zip("ABC", square(step), strict=True))]),
    "bare": lambda step: table(square(step), " "),
    "json": lambda step: json.dumps([[*pair, rate] for pair, rate in step.items()]),
}


@pytest.fixture
def network(tmp_path):
    (tmp_path / "net.csv").write_text("source,target,capacity\nA,B,1G\nB,C,1G")
    return read_network(str(tmp_path / "net.csv"))


def assert_right(traffic, first):
    network, series = traffic
    found = [{(d.source, d.target): d.rate for d in series.demands(step)} for step in range(len(series.rates))]
    assert found == [{pair: rate for pair, rate in step.items() if rate} for step in STEPS]
    assert series.times.durations == [900] * 3
    assert series.times.label(series.times.starts[0]) == first
    assert network.demands == series.demands(0)


@pytest.mark.parametrize("block", [blocks.BLOCK, 8])
@pytest.mark.parametrize("shape", FILES)
def test_a_file_whole_or_in_blocks(tmp_path, network, monkeypatch, shape, block):
    monkeypatch.setattr(blocks, "BLOCK", block)
    save(tmp_path / "day", FILES[shape])
    first = "00:00" if shape in ("flat", "no diagonal", "stacked") else "06:00"
    assert_right(with_traffic(network, str(tmp_path / "day")), first)


@pytest.mark.parametrize("kind", ONE_STEP)
@pytest.mark.parametrize(
    ("names", "first"),
    [
        (["tm8", "tm9", "tm10"], "00:00"),
        (["x.0000.d", "x.0001.d", "x.0002.d"], "00:00"),
        (["tm-0600.txt", "tm-0615.txt", "tm-0630.txt"], "06:00"),
        ([f"demandMatrix-15min-2005050{end}.txt" for end in ("5-2345", "6-0000", "6-0015")], "2005-05-05 23:45"),
        ([f"tm_2024-06-05T06-{minute}-00" for minute in ("00", "15", "30")], "2024-06-05 06:00"),
    ],
)
def test_a_folder_or_a_pattern(tmp_path, network, kind, names, first):
    (folder := tmp_path / "day").mkdir()
    (folder / "README.md").write_text("Measured in June.")
    for name, step in zip(names, STEPS, strict=True):
        (folder / name).write_text(ONE_STEP[kind](step))
    assert_right(with_traffic(network, str(folder)), first)
    assert_right(with_traffic(network, f"{folder}/*"), first)


def test_files_give_their_own_times(tmp_path, network):
    for name, time, step in zip("cab", TIMES, STEPS, strict=True):
        demands = "".join(f" d ( {a} {b} ) 1 {rate} UNLIMITED\n" for (a, b), rate in step.items())
        meta = f"META (\n time = 20050505-{time.replace(':', '')}\n)\n"
        (tmp_path / f"{name}.txt").write_text(f"{meta}DEMANDS (\n{demands})\n")
        rows = ((f"2005-05-05 {row[0]}", *row[1:]) for row in ROWS if row[0] == time)
        (tmp_path / f"{name}.tsv").write_text(table([("time", "source", "target", "rate"), *rows], "\t"))
    assert_right(with_traffic(network, f"{tmp_path}/*.txt"), "2005-05-05 06:00")
    assert_right(with_traffic(network, f"{tmp_path}/*.tsv"), "2005-05-05 06:00")


def test_one_matrix_is_no_series(network):
    for text in (table(FLAT[:1]), "source,target,rate,date\nA,B,1,2024-01-01\nB,A,2,2024-03-05"):
        assert with_traffic(network, "one.csv", text=text).series is None


@pytest.mark.parametrize("block", [blocks.BLOCK, 8])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FILES["long"].replace("06:30,C,A", "06:30,C,D"), "line 17: unknown router 'D'"),
        (FILES["long"].replace(",28", ",-28"), "line 17: the rate must not be negative"),
        (FILES["long"].replace(",28", ",2,8"), "line 17: this row has 5 cells"),
        (FILES["arrows"].replace("C->B", "C->D"), "line 1: the heading 'C->D' is not two routers"),
        (FILES["arrows"].replace("06:30", "06:15"), "line 4: the time '06:15' comes twice, as in line 3"),
        (FILES["flat"] + "1 2 3\n", "line 4: this row has 3 cells"),
    ],
)
def test_a_fault_names_its_line(tmp_path, network, monkeypatch, content, cause, block):
    monkeypatch.setattr(blocks, "BLOCK", block)
    save(tmp_path / "day", content)
    with pytest.raises(InputError, match=cause):
        with_traffic(network, str(tmp_path / "day"))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [*FILES, "dated"])
def test_a_damaged_series_is_sound_or_gives_a_clean_error(tmp_path, network, monkeypatch, shape):
    rng, path = random.Random(shape), tmp_path / "day"
    content = FILES.get(shape) or FILES["long"].replace("06:", "27/10/2024,02:").replace("time", "date,time")
    for _ in range(CASES):
        monkeypatch.setattr(blocks, "BLOCK", rng.choice([8, 2**18]))
        path.write_bytes(mutated(content.encode(), rng))
        try:
            series = with_traffic(network, str(path)).series
        except InputError as error:
            assert str(error).startswith(str(path))
            assert len(str(error).splitlines()) == 1
            continue
        if series:
            assert series.rates.shape == (len(series.times.starts), len(set(series.pairs)))
            assert min(series.times.durations) > 0
            assert (series.rates >= 0).all()
            assert series.times.label(series.times.end)
