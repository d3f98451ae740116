"""The live medium, when its process is kept waiting."""

import itertools
from types import SimpleNamespace

from broker.frames import encode
from broker.topics import Topics
from nodeagent.core.control import Settings
from nodeagent.core.messages import Sent, Transmit
from nodeagent.protocols.anthocnet.ants import ProactiveAnt
from orchestrator.engines.live.air import Air
from orchestrator.engines.sim.simulation import Simulation
from topologies.loading import load_network


async def test_no_frame_is_acknowledged_before_it_was_queued():
    lab = Simulation(load_network("manet:nodes=2,area=50x50"), Settings(protocol="anthocnet"))
    heard = []
    connection = SimpleNamespace(send=lambda topic, messages: heard.extend(messages))
    air = Air(lab.conductor.world, lab.conductor.kind.medium, connection, Topics("lab"))
    # Each look at the clock finds it 50 ms later.
    clock = itertools.count(lab.seconds + 1, 0.05)
    air._loop = SimpleNamespace(time=lambda: next(clock), call_later=lambda *_: None)
    for _ in range(3):
        air.transmit("n0", encode([Transmit("n1", ProactiveAnt("n1", ("n0",)))] * 2))
    waits = [message.seconds for message in heard if isinstance(message, Sent)]
    assert len(waits) >= 4
    assert min(waits) > 0
