"""The checks at every instant find faults that leave no trace once the lab has settled."""

from nodeagent.core.control import Settings
from nodeagent.core.forwarding import ForwardingTable
from nodeagent.core.handshake import Handshake
from nodeagent.protocols.forager.limits.proof import Proof
from nodeagent.protocols.forager.moves import Moves
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model import events
from orchestrator.model.timeline import Step
from tests.support.networks import network_of
from tests.support.ports import needing_room_cleared, with_links
from topologies.power import OnOff

ONOFF = OnOff(line_rate=1000)


def checked(network, **settings):
    return Simulation(network, Settings(**settings), [Step(events.Check(120))])


def violations(lab):
    audit = lab.conductor.audit
    assert lab.run_until(lambda: bool(audit.violations or audit.passed), 200)
    return list(map(str, audit.violations))


def test_a_turn_that_begins_too_early_is_found(monkeypatch):
    network = with_links(needing_room_cleared(), "AB CD DB", delay=0.1)
    assert violations(checked(network)) == []
    monkeypatch.setattr(Moves, "_await_turn", lambda self, part: self._decide(part, True, 0.0))
    monkeypatch.setattr(ForwardingTable, "members_to_admit", lambda *_: 1)
    (found,) = violations(checked(network))
    assert found.startswith("capacity: the move of") and found.endswith("leaves C → B with 12 of 10")


def test_a_link_that_is_switched_off_under_a_flow_is_found(monkeypatch):
    monkeypatch.setattr(Handshake, "in_use", lambda self, port: False)
    lab = checked(network_of("AB BC CA", [("A", "B", 5), ("B", "C", 5)], ONOFF), sleep=True)
    lab.run_for(3)
    assert lab.routers["A"].ports["C"].closed
    lab.inject(events.AddFlow("C", "A", 1))
    assert violations(lab) == ["asleep: C – A is switched off while it carries C → A"]


def test_a_link_that_sleeps_on_too_weak_a_proof_is_found(monkeypatch):
    ring = network_of("AB BC CA", [("A", "B", 5)], ONOFF)
    monkeypatch.setattr(Proof, "ways_needed", 1)
    assert violations(checked(ring, sleep=True, protect=True))[0].endswith("one failure would now part its ends")
    monkeypatch.setattr(Proof, "ways_needed", 0)
    assert violations(checked(ring, sleep=True))[0].endswith("is switched off, and no awake path joins its ends")
