import pytest

from nodeagent.core.control import Settings
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import FailLink, Pace
from orchestrator.results.figures.run_charts import convergence
from topologies.loading import load_network


def test_paused_time_does_not_flatten_the_figure():
    lab, running = Simulation(load_network("grid:3x3", traffic="random:20"), Settings(paused=True)), 0.0

    def pause_and_search():
        lab.run_for(500)
        began = lab.seconds
        lab.inject(Pace(paused=False))
        lab.settle()
        lab.inject(Pace(paused=True))
        return lab.seconds - began

    running += pause_and_search()
    (axes,) = convergence(lab.report()).axes
    assert (axes.get_xlabel(), axes.get_xlim()[1]) == (
        "Rounds (ants per flow)",
        pytest.approx(lab.conductor.rounds, 0.02),
    )

    lab.inject(FailLink("r1-1", "r1-2"))
    running += pause_and_search()
    (axes,) = convergence(lab.report()).axes
    assert axes.get_xlabel() == "Time, pauses cut (s)"
    assert running < axes.get_xlim()[1] < 1.3 * running
