"""The adapter on real FRR, checked with `ip` and vtysh."""

import contextlib
import re
import struct

import pytest

from nodeagent.host.guard.setup import links_of
from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.igp.adapter import Adapter, Wish
from nodeagent.kernel.igp.changes import Changes, undo_recorded
from nodeagent.kernel.igp.devices import Counts, Device, Devices
from nodeagent.kernel.igp.dry_run import DryRun
from nodeagent.kernel.igp.frr import IgpState
from nodeagent.kernel.igp.links import Bundle, Link, strangers
from nodeagent.kernel.igp.rates import LAG_SECONDS, SAMPLE_SECONDS, Rates
from nodeagent.kernel.igp.reach import Reach
from nodeagent.protocols.guard.plan import Interface, PortPlan, RouterPlan
from tests.support.frr_routers import BITS_PER_UNIT, plan_of, triangle
from tests.support.live import eventually
from tests.support.namespaces import needs

ASLEEP = {"B": Wish(1, 1, None, "idle"), "C": Wish(0, 0, 65535, "drained")}
on_frr = [needs("vtysh"), pytest.mark.slow]
on_both = pytest.mark.parametrize(
    "routers", [pytest.param(igp, marks=on_frr) for igp in ("ospf", "isis")], indirect=True, scope="module"
)
on_ospf = pytest.mark.parametrize("routers", [pytest.param("ospf", marks=on_frr)], indirect=True, scope="module")


@pytest.fixture(scope="module")
def routers(request, tmp_path_factory):
    with triangle(tmp_path_factory.mktemp("frr"), request.param) as built:
        built.igp = request.param
        yield built


@pytest.fixture
def changes(routers, tmp_path):
    reach = Reach(routers.network.attachments["A"])
    with contextlib.closing(Changes(tmp_path / "record.json", reach, routers.frr_folder("A"), routers.igp)) as opened:
        yield opened
        opened.undo()


@pytest.fixture
def adapter(changes):
    made = Adapter("A", links_of(plan_of("A"), {}, changes), changes, BITS_PER_UNIT)
    eventually(lambda: len(made.step({}).ready) == 2)
    return made


def set_by_hand(routers, interface, line):
    routers.network.configure({"A": [f"interface {interface}", line]})


@on_ospf
def test_a_router_that_passes_nothing_on_has_a_fault(routers, adapter):
    """Not with IS-IS, where FRR takes 30 s to advertise its first change."""
    process, line = "router ospf", "max-metric router-lsa administrative"
    routers.network.configure({"A": [process, line]})
    try:
        eventually(lambda: "is set, unlike in the plan" in adapter.step({}).readings.fault, 15)
    finally:
        routers.network.configure({"A": [process, f"no {line}"]})
    eventually(lambda: not adapter.step({}).readings.fault, 15)


def cost_command(routers):
    return "ip ospf cost" if routers.igp == "ospf" else "isis metric"


@on_both
def test_another_process_undoes_all_and_leaves_the_configuration_as_it_was(routers, adapter, changes):
    before = routers.configuration("A")
    readings = eventually(lambda: (found := adapter.step({}).readings).ports["C"].adjacent and found)
    assert (readings.fault, readings.ports["C"].cost, readings.ports["C"].fault) == ("", 10, "")
    assert adapter.step(ASLEEP).actions == [
        "set the cost of to-C to 65535, towards C: drained",
        *("shut m3, towards B: idle", "shut m2, towards B: idle", "shut to-C, towards C: drained"),
    ]
    assert (routers.down("A"), adapter.step(ASLEEP).readings.fault) == ({"m2", "m3", "to-C"}, "")
    saved = routers.configuration("A")
    assert f"{cost_command(routers)} 65535" in saved and not re.search("^ shutdown", saved, re.M)
    assert undo_recorded(changes.file, changes.reach) == (
        ["woke m2", "woke m3", "woke to-C", "restored the cost of to-C"],
        [],
    )
    assert (routers.down("A"), routers.configuration("A"), changes.file.exists()) == (set(), before, False)


@on_both
def test_what_the_operator_changed_is_a_fault_and_stays(routers, adapter, changes):
    adapter.step(ASLEEP)
    set_by_hand(routers, "to-C", f"{cost_command(routers)} 77")
    set_by_hand(routers, "m2", "shutdown")
    routers.ip("A", "link set m3 up")
    assert "someone else has woken m3" in adapter.step(ASLEEP).readings.fault
    wanted = "someone else has shut m2; the cost of to-C is 77, and the plan's is 10"
    eventually(lambda: adapter.step({}).readings.fault == wanted)
    assert (adapter.step(ASLEEP).actions, changes.undo()) == ([], ([], []))
    assert routers.down("A") == {"m2"} and f"{cost_command(routers)} 77" in routers.configuration("A")
    set_by_hand(routers, "to-C", f"{cost_command(routers)} 10")
    set_by_hand(routers, "m2", "no shutdown")
    eventually(lambda: not adapter.step({}).readings.fault)


@on_ospf
def test_a_cost_that_was_not_configured_is_again_not(routers, adapter):
    set_by_hand(routers, "to-C", "no ip ospf cost")
    before = routers.configuration("A")
    adapter.step({"C": Wish(1, 1, 500)})
    assert "cost 500" in routers.configuration("A")
    adapter.step({})
    assert routers.configuration("A") == before


@on_ospf
def test_a_member_with_no_carrier_is_not_ready_and_keeps_the_others_awake(routers, adapter):
    routers.ip("B", "link set m1 down")
    assert adapter.step({"B": ASLEEP["B"]}).actions == []
    outcome = eventually(lambda: (found := adapter.step({})).readings.ports["B"].fault and found)
    assert (outcome.readings.ports["B"].fault, outcome.ready) == ("there is no carrier on m1", {"C"})
    assert routers.down("A") == set()
    routers.ip("B", "link set m1 up")


@on_ospf
def test_ends_that_list_the_members_in_different_orders_keep_a_cable_and_say_so(routers, adapter, tmp_path):
    reach, one = Reach(routers.network.attachments["B"]), ASLEEP["B"]
    with contextlib.closing(Changes(tmp_path / "b.json", reach, routers.frr_folder("B"), "ospf")) as changes:
        other = Adapter("B", links_of(plan_of("B"), {"A": [["to-A", "m3", "m2", "m1"]]}, changes), changes, 1)
        assert not other.step({"A": one}).actions and adapter.step({"B": one}).actions
        fault = eventually(lambda: other.step({"A": one}).readings.ports["A"].fault)
        assert (routers.down("A"), routers.down("B")) == ({"m2", "m3"}, set())
        adapter.step({})
        assert "order of the members" in fault and other.step({}).readings.ports["A"].fault == fault


@pytest.mark.parametrize(("master", "state", "counts"), [(b"bond", 0, True), (b"bond", 1, False), (b"bridge", 3, True)])
def test_a_member_that_its_bond_does_not_use_has_no_carrier(monkeypatch, master, state, counts):
    """Not every kernel has bonding, so its answer is made up here, by linux/if_link.h."""

    def attribute(kind, data):
        return struct.pack("HH", 4 + len(data), kind) + data + bytes(-len(data) % 4)

    info = attribute(4, master + b"\0") + attribute(5, attribute(1, bytes([state])))
    reply = struct.pack("BxHiII", 0, 1, 7, 0x10001, 0) + attribute(3, b"m1\0") + attribute(23, bytes(192))
    monkeypatch.setattr(Devices, "__init__", lambda self: None)
    monkeypatch.setattr(Devices, "_ask", lambda self, kind, *more: [reply + attribute(18, info)] * (kind == 18))
    assert Devices().read()["m1"].has_carrier == counts


@on_ospf
def test_nothing_is_changed_that_is_refused_or_cannot_be_recorded(routers, adapter, changes):
    assert "FRR has refused `ip ospf cost 70000`" in adapter.step({"C": Wish(0, 0, 70000)}).readings.fault
    adapter.step({})
    changes.file = changes.file / "missing" / "record.json"
    assert "cannot be written" in adapter.step({"B": ASLEEP["B"]}).readings.fault
    assert routers.down("A") == set()


@on_ospf
def test_ports_wake_although_frr_hangs_and_the_cost_follows(routers, adapter):
    adapter.step(ASLEEP)
    signal = f"kill -%s $(cat {routers.frr_folder('A')}/ospfd.pid)"
    routers.shell("A", signal % "STOP")
    fault = adapter.step({}).readings.fault
    routers.shell("A", signal % "CONT")
    assert (fault, routers.down("A")) == ("FRR's ospfd does not answer", set())
    assert adapter.step({}).readings.ports["C"].cost == 10 and "65535" not in routers.configuration("A")


@on_ospf
def test_a_dry_run_says_what_it_would_do_and_does_nothing(routers, adapter, changes):
    before, outcome = routers.configuration("A"), DryRun(adapter).step(ASLEEP)
    assert {"would shut m2, towards B: idle", "would shut to-C, towards C: drained"} < set(outcome.actions)
    assert outcome.readings.ports["C"].cost == 65535
    assert (routers.down("A"), routers.configuration("A"), changes.file.exists()) == (set(), before, False)


@on_ospf
def test_one_port_may_stand_for_a_bundle(routers, changes):
    sizes = []
    changes.resize = lambda port, members: sizes.append((port, members))
    adapter = Adapter(
        "A", {name: Link(4, 10, (Bundle(f"to-{name}", 10, (f"to-{name}",)),)) for name in "BC"}, changes, 1
    )
    for members in (2, 3, 0):
        adapter.step({"C": Wish(members, members)})
    assert routers.down("A") == {"to-C"}
    undo_recorded(changes.file, changes.reach, changes.resize)
    assert (sizes, routers.down("A")) == ([("to-C", 2), ("to-C", 3), ("to-C", 4)], set())


@on_ospf
def test_what_a_queue_drops_counts_as_offered(routers, changes):
    rates = Rates({"C": Link(1, 10, (Bundle("to-C", 10, ("to-C",)),))})
    routers.shell("A", "tc qdisc add dev to-C root tbf rate 100kbit burst 5000 limit 5000")
    rates.add(changes.devices.read(), 0.0)
    routers.shell("A", "for n in {1..200}; do printf %958s > /dev/udp/172.16.0.6/9 || true; done")
    rates.add(changes.devices.read(), 1.0)
    routers.shell("A", "tc qdisc delete dev to-C root")
    assert rates.of("C")[0] == pytest.approx(200 * 1000 * 8, rel=0.4)


@on_ospf
@pytest.mark.parametrize(
    ("interface", "members", "given", "complaint"),
    [
        ("to-B", ("", "", ""), [], "give --port 'B=to-B:m1,m2,m3', with a bundle's members in the same order"),
        ("", (), [], "--port 'B=INTERFACE:MEMBER1,MEMBER2,MEMBER3'"),
        ("to-B", ("m1", "m2", "et-0/0/1"), [], "it has no interface 'et-0/0/1', which should lead to B"),
        ("to-B", ("m1", "m2", "lo"), [], "the members of to-B are m1, m2, m3, not m1, m2, lo"),
        ("", ("m3", "m2", "m1"), [], None),
        ("ae0", (), [["to-B", "m3", "m2", "m1"]], None),
    ],
)
def test_the_router_must_be_the_plans(changes, interface, members, given, complaint):
    plan = RouterPlan(router="A", ports={"B": PortPlan(3, None, 10, (Interface(interface, 10, members),))})
    with pytest.raises(DataPlaneError, match=re.escape(complaint)) if complaint else contextlib.nullcontext():
        assert links_of(plan, {"B": given}, changes)["B"].bundles == (Bundle("to-B", 10, ("m3", "m2", "m1")),)


@pytest.mark.parametrize(
    ("names", "adjacent", "faults"),
    [
        (["A", "B", "C"], {"e1": {"1.1.1.2"}, "e2": {"1.1.1.3"}}, 0),
        (["A", "B", "C"], {"e1": {"B"}, "e9": {"D"}}, 1),
        (["A", "B", "C"], {"e1": {"C"}, "e2": {"B"}}, 2),
        (["A", "B", "C"], {"e1": {"1.1.1.2"}, "e2": {"1.1.1.2"}}, 2),
        (["A", "B", "C"], {"e1": {"1.1.1.2", "1.1.1.4"}}, 1),
        (["1.1.1.1", "1.1.1.2", "1.1.1.3"], {"e1": {"1.1.1.2"}, "e2": {"1.1.1.9"}}, 1),
    ],
)
def test_a_far_router_that_is_not_the_plans(names, adjacent, faults):
    links = {name: Link(1, 10, (Bundle(f"e{n}", 10, (f"e{n}",)),)) for n, name in enumerate(names[1:], 1)}
    assert len(list(strangers(links, IgpState({}, adjacent, "1.1.1.1"), names[0]))) == faults


def rate_after(*sent):
    rates = Rates({"B": Link(1, 10, (Bundle("e1", 10, ("e1",)),))})
    for n, size in enumerate(sent):
        rates.add({"e1": Device(2, "", True, True, 0, 0, Counts(size, 0, 0), Counts(0, 0, 0), 0)}, n * SAMPLE_SECONDS)
    return rates.of("B")[0] * SAMPLE_SECONDS / 8


def test_rates_survive_a_wrap_and_a_reset_and_leave_out_chatter():
    assert rate_after(2**32 - 40_000, 60_000) == 100_000
    assert rate_after(2**40, 60_000) == rate_after(90_000, 60_000) == 60_000
    assert rate_after(0, 1500) == 0
    assert rate_after(0, *[10**9] * round(LAG_SECONDS / SAMPLE_SECONDS - 1)) == 0
