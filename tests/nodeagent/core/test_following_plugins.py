"""`antlab follow` on a plug-in's own ants."""

import itertools

import networkx as nx
import pytest

import antlab as lab
from orchestrator.errors import NotReached
from tests.support.paths import EXAMPLES
from topologies.errors import InputError

DOWNHILL = EXAMPLES / "own-protocol" / "downhill.py"
FLOW = ("r0-0", "r2-2")
SCORES = "return None if ant.homeward else self.added_power(ant)"
HOME = "            router.colony.returned(ant.number)"


@pytest.fixture
def variant(tmp_path):
    def write(*changes):
        text = DOWNHILL.read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "mine.py").write_text(text)
        return str(tmp_path / "mine.py")

    return write


def follow(protocol, **options):
    return lab.run("grid:3x3", traffic="full-mesh", protocol=protocol, follow=FLOW, **{"rounds": 0, **options})


@pytest.mark.parametrize("engine", ["sim", pytest.param("mqtt", marks=pytest.mark.slow)])
def test_the_example_shows_its_scores_and_the_move(variant, engine):
    report = follow(variant(("< 0.3", "< 1")), engine=engine)
    journey, graph = report["journey"], nx.DiGraph()
    graph.add_edges_from((row["from"], row["to"], row) for row in report["links"])
    rate = next(row["rate"] for row in report["flows"] if (row["from"], row["to"]) == FLOW)
    out, back = journey["hops"][:4], journey["hops"][4:]
    for hop in out:
        here, expected = hop["from"], {}
        for name in {path[1] for path in nx.all_shortest_paths(graph, here, FLOW[1])}:
            others = graph[here][name]["load"] - rate * ((here, name) in itertools.pairwise(journey["path_before"]))
            expected[name] = (others + rate) ** 3 - others**3
        scores = {row["neighbour"]: row["score"] for row in hop["choices"] if row["score"] is not None}
        assert scores == pytest.approx(expected)
        assert hop["cost"] == pytest.approx(min(expected.values()))
    assert [(hop["to"], hop["direction"]) for hop in back] == [(hop["from"], "back") for hop in reversed(out)]
    assert (journey["outcome"], journey["path_after"]) == ("moved", [FLOW[0], *(hop["to"] for hop in out)])
    assert journey["legend"]["score"].endswith("less is better")


def test_a_table_is_shown_before_and_after_and_the_next_ant_is_left_alone(variant):
    table = "\n\n    def follow_table(self, flow):\n        return {'r0-1': self.sent[flow]}"
    again = "            if not ant.number:\n                self.launch(flow, -1)"
    journey = follow(variant((SCORES, SCORES + table), (HOME, again), ("< 0.3", "< 0")))["journey"]
    assert (len(journey["hops"]), journey["outcome"]) == (8, "stayed")
    assert journey["hops"][-1]["entries"] == {"before": {"r0-1": 1}, "after": {"r0-1": 2}}


def test_an_ant_that_never_stops_is_given_up(variant):
    bouncing = (
        "        router, (source",
        "        if came_by:\n            return came_by.send(ant)\n        router, (source",
    )
    journey = follow(variant(bouncing))["journey"]
    assert (journey["outcome"], len(journey["hops"])) == ("stopped", 2000)


def test_an_author_is_told_what_is_missing(variant):
    with pytest.raises(InputError, match=r"give its class a method follow_scores\(ant\)"):
        follow(variant(("def follow_scores", "def scores")))
    with pytest.raises(InputError, match="rename its message Followed"):
        follow(variant(("Ant", "Followed")))
    with pytest.raises(NotReached, match=r"mine.py, line \d+, in follow_scores: .*names to numbers, not \[1\]"):
        follow(variant((SCORES, "return [1]")))
    assert "counted_as" in follow(variant(('    counted_as = "ant_hops"\n', "")))["journey"]["reason"]
