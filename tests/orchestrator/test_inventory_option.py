"""`inventory` reaches `inspect`, the planners, labs and scenarios, and planners ask for a blank cost."""

from pathlib import Path

import pytest

from orchestrator import api
from topologies.errors import InputError

PORTS = "router,port,neighbor,remote port,speed,lag\na,e1,b,e1,100G,ae1\na,e2,b,e2,100G,ae1\nb,e3,c,e1,10G,\n"


class Frame:
    """All that is asked of a data frame."""

    def write_csv(self):
        return PORTS


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()
    Path("lab/ports.csv").write_text(PORTS)
    Path("lab/links.csv").write_text("source,target,cost\na,b,10\nb,c,20\n")
    Path("lab/named.toml").write_text('version = 1\nnetwork = "links.csv"\ninventory = "ports.csv"\n')
    Path("lab/own.toml").write_text('version = 1\nlinks = [{ a = "a", b = "b" }, { a = "b", b = "c" }]\n')


@pytest.mark.parametrize(
    ("network", "inventory"),
    [
        ("lab/links.csv", "lab/ports.csv"),
        ("lab/links.csv", Frame()),
        ("lab/named.toml", None),
        ("lab/own.toml", Path("lab/ports.csv")),
    ],
)
def test_inspect_shows_what_it_adds(network, inventory):
    shown = api.inspect(network, inventory=inventory)
    assert (shown["capacity"], shown["cables"]) == ({"least": 10_000, "most": 200_000}, 3)


def test_labs_and_planners_use_it():
    options = {"inventory": "lab/ports.csv", "flows": {("a", "c"): "1G"}}
    report = api.run("lab/links.csv", protocol="spf", engine="sim", **options)
    assert {link["capacity"] for link in report["links"]} == {10_000, 200_000}
    assert api.plan_schedule("lab/links.csv", method="trim", **options)["asleep_share"] == pytest.approx(1 / 3)


@pytest.mark.parametrize("planner", [api.plan_schedule, api.plan_sleep])
def test_a_planner_asks_for_a_blank_cost(planner):
    Path("blank.csv").write_text("source,target,capacity,cost\na,b,10G,10\nb,c,10G,\n")
    with pytest.raises(InputError, match=r"no cost \(b – c\).*--weights"):
        planner("blank.csv")
    assert any("no weight" in note and "b – c" in note for note in api.inspect("blank.csv")["warnings"])
