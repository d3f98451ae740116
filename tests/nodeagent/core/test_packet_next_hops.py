"""The next hops that a data plane is given never form a loop or a dead end, however moves overlap."""

import pytest

from nodeagent.core.control import Settings
from nodeagent.core.router import Router
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import Impair, Rewind
from topologies.loading import load_network


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["forager", "antnet"])
def test_a_packet_arrives_from_anywhere_after_every_single_message(monkeypatch, protocol):
    network = load_network("sndlib/nobel-germany", traffic="random:60")
    lab = Simulation(network, Settings(protocol=protocol, most_rounds=40))
    for number, (a, b) in enumerate(network.pairs):
        lab.inject(Impair(a, b, delay_ms=1 + 7 * (number % 4)))
    routers, kernels, receive, walks = {}, {}, Router.receive, []

    def write(router):
        changes = router.table.take_changes()
        kernels.setdefault(router.name, {}).update(changes)
        return [flow for flow, _ in changes]

    def walk(flow, here):
        passed = set()
        while here != flow[1]:
            assert here not in passed
            passed.add(here)
            here = kernels[here].get(flow) or routers[here].protocol.shortest_paths()[flow[1]]
        walks.append(flow)

    def checked(router, *arguments):
        receive(router, *arguments)
        routers[router.name] = router
        for flow in {flow for one in routers.values() for flow in write(one)}:
            for start in routers if len(routers) == len(network.nodes) else ():
                walk(flow, start)

    monkeypatch.setattr(Router, "receive", checked)
    lab.run_until(lambda: lab.conductor.rounds > 8)
    lab.inject(Rewind())
    assert lab.settle()
    report = lab.report()
    assert report["route_changes"] > 20
    assert len(walks) > 1000
    for flow in report["flows"]:
        assert [kernels[name][flow["from"], flow["to"]] for name in flow["path"][:-1]] == flow["path"][1:]
