"""The table of a link's transitions."""

import re

import pytest

from nodeagent.core.messages import PhaseChange
from nodeagent.core.phases import TRANSITIONS, Phase, Trigger
from tests.support.networks import network_of, simulate
from tests.support.paths import ROOT

WAY_TO_SLEEP = (Trigger.CLOSE, Trigger.EMPTIED, Trigger.REQUEST, Trigger.ACCEPTED)


def end_in_phase(name, phase):
    """One end of the link A – B, which A owns."""
    router = simulate(network_of("AB"), "forager", sleep=True, paused=True).routers[name]
    handshake, (port,) = router.sleep._handshake, router.ports.values()
    for trigger in WAY_TO_SLEEP[:phase]:
        handshake.announce(port, trigger)
    router.drain()
    return router, handshake, port


def test_the_manual_has_the_same_table():
    text = (ROOT / "docs" / "ant-sleep.md").read_text("utf-8")
    rows = re.findall(r"^\| `([A-Z]+)` \| ([a-z, ]+) \| (\w+) \|", text, re.MULTILINE)
    table = {
        Trigger[name]: ({Phase[x] for x in old.upper().split(", ")}, Phase[new.upper()]) for name, old, new in rows
    }
    assert table == TRANSITIONS


@pytest.mark.parametrize("phase", Phase)
def test_every_other_transition_is_refused(phase):
    router, handshake, port = end_in_phase("A", phase)
    for trigger in (trigger for trigger, (allowed_in, _) in TRANSITIONS.items() if phase not in allowed_in):
        with pytest.raises(ValueError, match=f"{trigger.name} is not allowed while the link to B is {phase.name}"):
            handshake.announce(port, trigger)
    assert (port.phase, router.drain()) == (phase, [])


@pytest.mark.parametrize(
    ("name", "told", "answers"),
    [
        ("B", Phase.LEAVING, [PhaseChange(Phase.OPEN)]),
        ("B", Phase.SPARE, []),
        ("B", Phase.ASLEEP, []),
        ("A", Phase.CLOSING, []),
        ("A", Phase.LEAVING, []),
    ],
)
def test_a_message_out_of_turn_leaves_an_open_link_open(name, told, answers):
    router, handshake, port = end_in_phase(name, Phase.OPEN)
    handshake.on_phase_change(port, PhaseChange(told))
    assert (port.phase, port.awake) == (Phase.OPEN, 1)
    assert [message.body for _, message in router.drain()] == answers
