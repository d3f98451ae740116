"""Each invariant of sleep and of the limits catches a planted fault, and passes what it must allow."""

import pytest
from msgspec.structs import replace

from nodeagent.core.control import Members
from orchestrator.model import events
from tests.support.networks import settled
from tests.support.ports import WAKE, ByHand, bundled, by_hand, switch

TRIANGLE = "AB BC AC"


@pytest.fixture(autouse=True)
def held_to_the_limits(monkeypatch):
    monkeypatch.setattr(ByHand, "keeps_limits", True)


def broken(lab):
    """The invariants that a check finds violated."""
    audit = lab.conductor.audit
    lab.inject(events.Check(2))
    lab.run_until(lambda: not audit.pending)
    return {violation.invariant for violation in audit.violations} - {"settling"}


@pytest.mark.parametrize(
    ("links", "rate", "settings", "ports", "expected"),
    [
        (TRIANGLE, 50, {"max_utilisation": 0.8, "max_stretch": 2}, {"AC": 0, "AB": 1}, set()),
        (TRIANGLE, 50, {}, {"AB": 0, "BC": 0}, {"connected"}),
        (TRIANGLE, 50, {"protect": True}, {"AB": 0}, {"protect"}),
        (f"{TRIANGLE} CD", 50, {"protect": True}, {}, set()),
        (TRIANGLE, 90, {"max_utilisation": 0.8}, {"AC": 1}, {"bundles"}),
        (TRIANGLE, 50, {"max_stretch": 1.9}, {"AC": 0}, {"stretch"}),
        (TRIANGLE, 50, {"max_added_delay": 0.9}, {"AC": 0}, {"delay"}),
        (TRIANGLE, 50, {"max_added_delay": 1}, {"AC": 0}, set()),
        # The short way has no room either.
        (TRIANGLE, 350, {"max_stretch": 1.9, "max_utilisation": 0.8}, {"AC": 0}, set()),
    ],
)
def test_ports_that_sleep_wrongly_are_found(monkeypatch, links, rate, settings, ports, expected):
    lab = by_hand(monkeypatch, bundled(links, [("A", "C", rate)]), **settings)
    for link, members in ports.items():
        switch(lab, *link, members)
    assert broken(lab) == expected


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, {"utilisation"}), ({"max_stretch": 1.4}, set()), ({"max_stretch": 1.5}, {"utilisation"})],
)
def test_an_overload_is_a_fault_if_one_flow_could_take_a_sleeping_way_round(monkeypatch, settings, expected):
    network = bundled("AB BC BD DC", [("A", "C", 200), ("B", "C", 200)])
    lab = by_hand(monkeypatch, network, max_utilisation=0.8, **settings)
    switch(lab, "B", "D", 0)
    assert broken(lab) == expected


def test_ends_that_differ_are_found(monkeypatch):
    lab = by_hand(monkeypatch, bundled(TRIANGLE, [("A", "C", 50)]))
    switch(lab, "A", "B", 2, both_ends=False)
    assert broken(lab) == {"members"}


def test_a_path_a_load_and_an_adjacency_on_a_sleeping_link_are_each_found(monkeypatch):
    lab = by_hand(monkeypatch, bundled(TRIANGLE, [("A", "C", 50)]))
    settled(lab)
    reports = lab.conductor.observer.reports
    for name, other in ("AC", "CA"):
        reports[name] = replace(reports[name], members={other: Members(0, 0)})
    found = [each.detail for each in lab.conductor.kind.check(None, thorough=True).wrong if each.invariant == "asleep"]
    assert all(any(word in detail for detail in found) for word in ("takes A → C", "a load of 50", "an adjacency"))


def test_waiting_for_a_port_does_not_use_up_a_checks_patience(monkeypatch):
    lab = by_hand(monkeypatch, bundled(TRIANGLE, [("A", "C", 50)]))
    switch(lab, "A", "B", 0)
    settled(lab)
    switch(lab, "A", "B", 1)
    began = lab.seconds
    assert (broken(lab), lab.conductor.audit.passed) == (set(), 1)
    assert lab.seconds - began > WAKE
