"""Plans on networks with every kind of cable. The right values are model-labelled."""

import itertools
import json
import random

import networkx as nx
import pytest

from orchestrator import api
from orchestrator.text.schedules import schedule_text
from tests.support.paths import EXAMPLES
from topologies.errors import InputError

PORTS = "source,source_port,target,target_port,capacity,weight"
TRIANGLE = "A,Hu0,B,Hu0,100G,10 B,Hu1,C,Hu0,100G,10 C,Hu1,A,Hu1,100G,10"
BUNDLE = "source,target,capacity,weight A,B,4x10G,10"


@pytest.fixture
def plan(tmp_path):
    """Rows have spaces between them. `rates` are rows too, or a rate from A to B for each equal part of a day."""

    def plan(links, rates, check=None, **options):
        if isinstance(rates, str):
            traffic, options["profile"] = f"source,target,rate {rates}", "1:24"
        else:
            rows = (f"{24 // len(rates) * n:02}:00,A,B,{rate}G" for n, rate in enumerate(rates))
            traffic = "time,source,target,rate " + " ".join(rows)
        for name, text in (("links.csv", links), ("day.csv", traffic)):
            (tmp_path / name).write_text(text.replace(" ", "\n") + "\n")
        if check:
            (tmp_path / "plan.json").write_text(json.dumps(check))
            options["check"] = tmp_path / "plan.json"
        return api.plan_schedule(tmp_path / "links.csv", demands=str(tmp_path / "day.csv"), **options)

    return plan


def awake(document, a, b, name=None):
    rows = (row for step in document["steps"] for row in step["awake"])
    return [row["members"] for row in rows if (row["from"], row["to"], row.get("link")) == (a, b, name)]


def with_awake(document, a, b, members, name=None):
    for step, count in zip(document["steps"], members, strict=True):
        for row in step["awake"]:
            if (row["from"], row["to"], row.get("link")) == (a, b, name):
                row["members"] = count
    return document


def broken(document):
    return [row["limit"] for row in document["broken"]]


def test_a_dearer_backup_is_never_left_with_the_traffic(plan):
    links = f"{PORTS} A,Hu0,B,Hu0,100G,10 A,Te1,B,Te1,10G,15 A,Hu2,C,Hu0,100G,10 C,Hu1,B,Hu2,100G,10"
    links += " A,Hu3,D,Hu0,100G,10 D,Hu1,B,Hu3,100G,10"
    document = plan(links, "A,B,30G", reserve=True)
    assert document["safe"] and awake(document, "A", "B", "Hu0") >= awake(document, "A", "B", "Te1") != []
    with_awake(with_awake(document, "A", "B", [0], "Hu0"), "A", "B", [1], "Te1")
    load = plan(links, "A,B,30G", check=document)["worst_load"]
    assert (load["link_name"], load["utilisation"]) == ("Te1", pytest.approx(3))


def test_the_verdict_warns_if_routed_cables_would_break_a_limit(plan):
    links = PORTS + "".join(f" A,Te{n},B,Te{n},10G,20" for n in range(4)) + " A,Hu4,C,Hu0,100G,10 C,Hu1,B,Hu4,100G,10"
    document = plan(links, "A,B,46G", method="trim")
    assert document["safe"] and "115.0%" in document["parallel"]["broken_otherwise"][0]["text"]
    assert "ONLY if the parallel cables are bundled" in schedule_text(document)
    assert plan(links, "A,B,46G", check=document, parallel="routed")["worst_load"]["utilisation"] == pytest.approx(1.15)
    routed = plan(links, "A,B,46G", method="trim", parallel="routed")
    assert (routed["asleep_share"], routed["worst_load"]["utilisation"]) == (0, pytest.approx(0.92))


def test_each_bundle_between_two_routers_is_a_next_hop(plan):
    links = (
        f"{PORTS} A,ae1,B,ae1,100G,10 A,ae2,B,ae2,100G,10 A,ae7,C,ae7,100G,10 B,ae8,D,ae8,400G,10 C,ae9,D,ae9,400G,10"
    )
    rows = plan(links, "A,D,90G", method="trim")["quietest"]["links"]
    assert [(row["to"], row["load"]) for row in rows if row["from"] == "A"] == [("B", 30e3), ("B", 30e3), ("C", 30e3)]


def test_a_router_that_survives_either_cables_failure_keeps_both(plan):
    links = f"{PORTS} {TRIANGLE} A,Hu2,Campus,Hu0,100G,10 A,Hu3,Campus,Hu1,100G,10"
    document = plan(links, "B,Campus,10G", reserve=True)
    assert (awake(document, "A", "Campus"), document["optimal"]) == ([2], True)
    only_links = plan(links, "B,Campus,10G", survive="link")
    assert awake(only_links, "A", "Campus") == [1]
    cable = only_links["failures"][0]
    assert (cable["asked"], cable["worse_steps"], cable["worst"]["routers_cut_off"]) == (False, 1, 1)
    assert broken(plan(links, "B,Campus,10G", check=only_links, reserve=True)) == ["reserve"]


@pytest.mark.slow
def test_on_the_example_a_failure_that_overloads_today_gets_no_worse():
    files = {"network": EXAMPLES / "operator-links.csv", "demands": str(EXAMPLES / "operator-traffic.csv")}
    document = api.plan_schedule(**files, reserve=True, daily=True, time_limit=2)
    worst = document["failures"][1]["worst"]
    assert document["safe"] and worst["routers_cut_off"] == 0 and worst["utilisation"] < 1.29
    assert [row["failed"] for row in document["excused"]] == [["Central", "Northgate"]]
    for step in document["steps"]:
        assert not nx.has_bridges(nx.Graph((row["from"], row["to"]) for row in step["awake"] if row["members"]))
    # What the authors' library sleeps, without and with its option to stay two-connected.
    shares = [
        api.plan_schedule(**files, method="hypnos", reserve=r, time_limit=0.1)["asleep_share"] for r in (False, True)
    ]
    assert shares == pytest.approx([20 / 31, 17 / 31])


def test_a_bundle_keeps_a_cable_outside_a_shared_risk(plan):
    links = "source,target,capacity,lag,risks A,B,10G,ae1,duct A,B,10G,ae1,duct A,B,10G,ae1, A,B,10G,ae1,"
    assert [awake(plan(links, "A,B,1G", survive=kinds), "A", "B") for kinds in ("link", "cable", "risk")] == [
        [1],
        [2],
        [3],
    ]


def test_no_router_becomes_the_only_way(plan):
    links = "source,target,capacity " + " ".join(f"{a},{b},100G" for a, b in itertools.combinations("ABCDE", 2))
    document = plan(links, "A,B,1G", survive="router")
    graph = nx.Graph((row["from"], row["to"]) for row in document["steps"][0]["awake"] if row["members"])
    assert nx.is_biconnected(graph) and len(graph.edges) == 5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_checker_accepts_every_plan_on_mixed_cables(plan, seed):
    rng, rows = random.Random(seed), []
    for a, b in rng.sample(list(itertools.combinations("ABCDE", 2))[1:], 6) + [("A", "B")] * 2:
        speed, weight, lag = rng.choice((40, 100)), rng.randint(1, 2), f"ae{len(rows)}"
        for _ in range(rng.randint(1, 3)):
            risks, watts = rng.choice(("", "", "x", "y", "x;y")), rng.choice(("", 0, 1, 5))
            rows.append(f"{a},{b},{rng.choice((speed, speed, 40))}G,{weight},{lag},{risks},{watts}")
    links = "source,target,capacity,weight,lag,risks,port_watts " + " ".join(rows)
    limits = {"survive": rng.sample(("cable", "link", "router", "risk"), 2), "min_hold": seed % 3 * 4 * 3600}
    rates = [rng.randint(1, 60) for _ in range(8)]
    document = plan(links, rates, daily=bool(seed % 2), max_changes=3, time_limit=0.3, **limits)
    assert document["broken"] == [] and document["saving"] <= document["saving_bound"] + 1e-12


def test_a_cable_that_must_stay_awake_or_saves_nothing_is_not_shut(plan):
    links = "source,target,capacity,lag,keep_awake,port_watts A,B,10G,ae1,yes,1 A,B,10G,ae1,yes,1 A,B,10G,ae1,no,{}"
    for method in ("best", "trim", "hypnos"):
        document = plan(links.format(2), "A,B,1G", method=method)
        assert awake(document, "A", "B") == [2]
    assert document["all_awake_energy"] - document["energy"] == pytest.approx(2 * 2 * 24)
    assert broken(plan(links.format(2), "A,B,1G", check=with_awake(document, "A", "B", [1]))) == ["keep_awake"]
    assert awake(plan(links.format(0), "A,B,1G"), "A", "B") == [3]


@pytest.mark.parametrize("order", [1, -1])
def test_for_the_same_saving_the_slower_cable_is_shut(plan, order):
    cables = " ".join(["A,a,B,a,1G,10,1", "A,b,B,b,10G,10,1"][::order]).replace(",a", f",e{1 - order}")
    document = plan(f"{PORTS},port_watts {cables}", "A,B,0.1G", parallel="routed")
    assert [row["capacity"] for row in document["quietest"]["links"] if not row["asleep"]] == [10e3] * 2


@pytest.mark.parametrize("steps", [2, 24])
def test_steady_traffic_gets_no_change(plan, steps):
    links = "source,target,capacity A,B,100G B,C,40G A,C,10G C,D,100G A,D,25G"
    document = plan(links, [1] * steps)
    assert (document["changes"], document["asleep_share"]) == (0, pytest.approx(0.4))


@pytest.mark.parametrize("daily", [False, True])
def test_ports_sleep_only_in_the_given_hours_even_inside_a_step(plan, daily):
    document = plan(BUNDLE, [1, 1], sleep_between="22:30-06:00", daily=daily)
    assert [step["time"] for step in document["steps"]] == ["00:00", "06:00", "12:00", "22:30"]
    assert awake(document, "A", "B") == [1, 4, 4, 1]
    assert ("22:30 to 06:00 next day" if daily else "22:30 to midnight") in schedule_text(document)
    assert broken(plan(BUNDLE, [1, 1], check=document, sleep_between="23-6")) == ["sleep_between"]


@pytest.mark.parametrize("method", ["best", "trim"])
def test_a_state_is_held_for_the_least_time(plan, method):
    rates = [1, 1, 1, 20, 1, 20, 1, 1]
    assert awake(plan(BUNDLE, rates, method=method, min_hold="5h"), "A", "B") == [1, 1, 1, 3, 3, 3, 1, 1]
    # The last six hours are not enough once the time to wake is taken off.
    exactly = plan(BUNDLE, rates, method=method, min_hold="6h")
    assert awake(exactly, "A", "B") == [1, 1, 1, 3, 3, 3, 3, 3]
    assert any("--min-hold" in note and "A – B" in note for note in exactly["notes"])
    assert broken(plan(BUNDLE, rates, check=plan(BUNDLE, rates), min_hold="6h")) == ["min_hold"]


def test_a_link_that_cannot_be_drained_stays_awake(plan):
    links = "source,target,capacity,weight A,B,100G,20000 B,C,100G,60000 A,C,100G,20000"
    document = plan(links, "A,B,10G C,B,10G")
    assert awake(document, "A", "B") == awake(document, "A", "C") == [1]
    assert any("cannot be drained" in note and "A – C" in note for note in document["notes"])
    with_awake(with_awake(document, "A", "C", [0]), "B", "C", [1])
    assert broken(plan(links, "A,B,10G", check=document)) == ["drain"]


def test_no_plan_relies_on_a_link_that_the_igp_leaves_out(plan):
    document = plan("source,target,capacity,metric A,B,100G,10 B,C,100G,16777215 A,C,100G,10", "A,B,10G C,B,10G")
    assert (document["safe"], document["asleep_share"]) == (True, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"survive": "cabel"}, "did you mean 'cable'"),
        ({"sleep_between": "22:00"}, "two times of day"),
        ({"sleep_between": "22:00-25:00"}, "two times of day"),
        ({"min_hold": "soon"}, "--min-hold must be a length of time"),
        ({"parallel": "lag"}, "parallel"),
    ],
)
def test_a_bad_limit_is_named(plan, options, cause):
    with pytest.raises(InputError, match=cause):
        plan(BUNDLE, "A,B,1G", **options)
