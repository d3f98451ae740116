"""On a page, a protocol has one colour in every figure, and no two have the same."""

from collections import defaultdict

import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import Patch

from orchestrator import api
from orchestrator.commands.report import report
from orchestrator.experiments.reproduce.entry import Entry, Paper, Verdict
from orchestrator.experiments.reproduce.publishing import publish
from orchestrator.results.figures import figure_files
from orchestrator.results.figures.charts import Bars, Chart, Lines, Series, Trace
from orchestrator.results.figures.looks import looks_of
from orchestrator.results.saved import report_files
from tests.support.paths import ROOT

PLUG_IN = str(ROOT / "examples/own-protocol/downhill.py")
PROTOCOLS = (PLUG_IN, "antnet", "igp", "forager", "spf")
GIVEN = {"traffic": "random:4", "rounds": 4}


@pytest.fixture
def page(monkeypatch):
    """The figures that a command would write, which are kept and not rendered."""
    figures = []
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))
    monkeypatch.setattr(figure_files, "render", lambda one, _: figures.append(one) or b'<svg viewBox="0 0 1 1"/>')
    return figures


def colours(figures):
    """For each name, its colour wherever a reader finds it: in a legend, or under a bar."""
    found = defaultdict(list)
    for figure in figures:
        pairs = [pair for legend in figure.legends for pair in zip(legend.texts, legend.legend_handles, strict=True)]
        if not figure.legends:
            pairs = [pair for axes in figure.axes for pair in zip(axes.get_xticklabels(), axes.patches, strict=False)]
        for text, drawn in pairs:
            colour = drawn.get_edgecolor() if isinstance(drawn, Patch) else drawn.get_color()
            found[text.get_text()].append(to_hex(colour))
    return found


def assert_one_colour_each(figures, names, least):
    found = colours(figures)
    assert all(len(found[name]) >= least and len(set(found[name])) == 1 for name in names), found
    assert len({found[name][0] for name in names}) == len(names), found


@pytest.mark.parametrize("protocols", [PROTOCOLS, ("forager", "antnet")])
def test_a_comparison(page, tmp_path, protocols):
    document = api.compare("ring:4", protocols=protocols, seeds=1, jobs=1, out=tmp_path, **GIVEN)
    assert_one_colour_each([*page, api.plot(document, "saving")], protocols, least=6)


def test_a_sweep(page, tmp_path):
    api.sweep("ring:3", "ring:4", protocols=PROTOCOLS, seeds=1, jobs=1, out=tmp_path, **GIVEN)
    assert_one_colour_each(page, PROTOCOLS, least=2)


def test_a_run(page, tmp_path):
    api.run("ring:4", protocol="antnet", out=tmp_path, **GIVEN)
    report([tmp_path], None)
    assert_one_colour_each(page, ("antnet", "spf", "igp"), least=2)
    assert colours(page)["flows"] == colours(page)["antnet"][:1]


def test_an_item_of_a_paper_whose_charts_have_different_series(page, tmp_path):
    a, b, forager = (Series.of(name, [1, 2], [3, 4]) for name in ("a", "b", "forager"))
    charts = [Chart([Bars([a, b, forager])]), Chart([Trace([b, a])], "x"), Chart([Lines([forager, b])], "y")]
    entry = Entry("one", "Figure 1", "One", Verdict.AGREES, "So.", present=lambda rows: charts)
    publish(Paper("p", "P et al.", "P", []), entry, [], tmp_path, quick=False)
    assert_one_colour_each(page, ("a", "b", "forager"), least=2)


def test_colours_never_run_out():
    names = ["aodv", "anthocnet", *(f"{number}.py" for number in range(100)), "antnet", "forager", "igp", "spf"]
    assert len({look.colour for look in looks_of(names).values()}) == len(names)
