import matplotlib
import networkx as nx
import pytest
from matplotlib.figure import Figure

from orchestrator import api
from tests.support.paths import STORED


@pytest.fixture(scope="module")
def report():
    return api.run("sndlib/polska", rounds=5)


def texts(figure):
    return {text.get_text(): text.get_position() for axes in figure.axes for text in axes.texts}


def test_the_default_figure_of_a_run_is_its_convergence(report):
    before = dict(matplotlib.rcParams.items())
    figure = api.plot(report)
    ours = figure.axes[0].lines[0].get_ydata()
    assert isinstance(figure, Figure)
    assert ours[-1] / ours[0] == pytest.approx(report["power"] / report["spf_power"])
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams.items()) == before


def test_a_catalog_networks_map_has_its_geography(report):
    places = texts(api.plot(report, "map"))
    assert places["Gdansk"][1] > places["Warsaw"][1] > places["Krakow"][1]


def test_a_graphs_positions_are_used_where_it_is_given():
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (900, 0), "c": (450, 300)}, "pos")
    report = api.run(graph, protocol="spf")
    assert {"a", "b", "c"} <= texts(api.plot(report, "map")).keys()
    places = texts(api.plot(report, "map", network=graph))
    assert places["a"][0] < places["c"][0] < places["b"][0]


@pytest.mark.parametrize("name", ["convergence", "occupation", "map", "stretch"])
def test_a_saved_run_has_each_figure(name):
    assert api.plot(STORED / "run-1", name).axes


@pytest.mark.slow
def test_a_comparison_and_a_sweep_are_bars_of_their_means(tmp_path):
    options = {"protocols": ["spf", "forager"], "traffic": "random:12", "seeds": 2, "jobs": 1}
    compared = api.compare("ring:5", **options)
    swept = api.sweep("ring:5", "ring:6", out=tmp_path, figures=False, **options)
    for document, rows in ((compared, compared["protocols"]), (swept, swept["summary"])):
        heights = [bar.get_height() for bar in api.plot(document, "saving").axes[0].patches]
        assert sorted(heights) == pytest.approx(sorted(100 * row["saving"]["mean"] for row in rows))


def test_a_figure_that_the_result_lacks_is_refused_with_those_that_it_has(report):
    with pytest.raises(api.InputError, match="'delay'; this result has convergence, occupation, map, stretch"):
        api.plot(report, "delay")
    with pytest.raises(api.InputError, match="what run, compare, sweep or plan_schedule returns"):
        api.plot(api.inspect("ring:3"))
