import pytest

from topologies.errors import InputError
from topologies.loading import load_network
from topologies.quantities import parse_rate


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line.csv").write_text("source,target,capacity\nA,B,1000\nB,C,400\nA,D,2000\nD,C,2000\n")
    return str(tmp_path / "line.csv")


@pytest.mark.parametrize(
    ("text", "unit", "rate"),
    [
        ("400Mbps", "Mbps", 400),
        ("1.1 Gbit/s", None, 1100),
        ("2.5G", "kbps", 2.5e6),
        ("1e3", "kbps", 1000),
        (7, None, 7),
    ],
)
def test_rates(text, unit, rate):
    assert parse_rate(text, "the rate", unit) == rate


@pytest.mark.parametrize("text", ["-1G", "5 MB/s", "5 furlongs", "G", "nan", "1e30T"])
def test_bad_rates(text):
    with pytest.raises(InputError):
        parse_rate(text, "the rate", None)


def test_generated_traffic_fits_the_files_capacities_but_not_the_users(line):
    # Shortest paths put two flows on the link of 400, and together they get half of it.
    network = load_network(line)
    assert {demand.rate for demand in network.demands} == {100}
    assert "multiplied by 10," in network.notes[-1]
    assert {demand.rate for demand in load_network(line, capacity=5000).demands} == {10}


@pytest.mark.parametrize(("rate", "warning"), [(400, None), (500, "may not carry"), (2500, "cannot carry")])
def test_capacities_that_are_too_small_are_pointed_out(line, tmp_path, rate, warning):
    (tmp_path / "demands.csv").write_text(f"source,target,rate\nA,C,{rate}")
    notes = load_network(line, demands=str(tmp_path / "demands.csv")).notes
    assert (warning in notes[0] and "--capacity 0" in notes[0]) if warning else not notes
    assert not load_network(line, demands=str(tmp_path / "demands.csv"), capacity="0").notes


def test_a_capacity_with_a_unit_gives_the_network_one():
    network = load_network("ring:3", capacity="1G")
    assert (network.rate_unit, network.links[0].capacity) == ("Mbps", 1000)


@pytest.mark.parametrize("power", ["eee", "onoff"])
def test_links_without_capacity_stay_unlimited_and_get_a_line_rate(power):
    network = load_network("ring:5", power=power)
    assert {(link.capacity, link.curve.line_rate) for link in network.links} == {(None, 100)}
    assert network.power_unit == "W"
    assert "line rate were 100" in network.notes[-1]
