"""The page and the figures of a saved run."""

import math
import re
import shutil
from html.parser import HTMLParser

import matplotlib
import pytest
from msgspec.structs import replace

from nodeagent.core.control import Settings
from orchestrator.model.events import FailLink, FailNode, SetFlow
from orchestrator.results.figures import packet_charts, run_charts
from orchestrator.results.figures.network_map import NetworkMap
from orchestrator.results.figures.publishing import publish
from orchestrator.results.figures.style import paper_style
from orchestrator.results.outcome import outcome_of
from orchestrator.results.saved import report_files
from orchestrator.results.saved.runs import SavedRun, open_run
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Choices, Scenario, Step, prepare
from tests.support.networks import network_of
from tests.support.paths import STORED
from topologies.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

VERSION_1 = STORED / "run-1"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def only_svg(monkeypatch):
    """Saves two thirds of the time, where the format does not matter."""
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))


def ran(scenario):
    return SavedRun(scenario, run_scenario(scenario), {"antlab": "0"})


def page_of(run, folder):
    return Page(publish(run, folder)[0])


def test_the_command_draws_the_same_bytes_whatever_the_style(antlab, tmp_path):
    shutil.copytree(VERSION_1, tmp_path / "run")
    made = antlab.json("report", "run")
    assert set(made["figures"]) == {"convergence", "occupation", "map", "stretch"}
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        publish(open_run(VERSION_1), tmp_path / "again")
    for name in ("report.html", *report_files.figure_names(report_files.OF_WIRES)):
        first, second = tmp_path / "run" / name, tmp_path / "again" / name
        assert first.read_bytes() == second.read_bytes()
        assert report_files.is_ours(first)
    for files in made["figures"].values():
        pdf = (tmp_path / files["pdf"]).read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
        assert b"/MediaBox [ 0 0 252 " in pdf
    assert "does not exist" in antlab.refuses("report", "absent")


@pytest.mark.slow
def test_the_page_stands_alone_and_names_are_text(tmp_path, caplog):
    names = ["<script>x</script>", "$a^{$ & $b$", "Łódź", "東京", "url(#a)"]
    network = network_of(list(zip(names, names[1:] + names[:1], strict=True)), [(names[0], names[2], 2.0)])
    page = page_of(ran(Scenario(replace(network, name="</title><img>"), Settings())), tmp_path)
    assert not {"script", "img", "link"} & set(page.tags)
    assert page.tags.count("svg") == 4
    assert all(name in page.text for name in names)
    assert "[1]東京" in page.text
    ids = [value for key, value in page.attributes if key == "id"]
    assert len(ids) == len(set(ids))
    for key, value in page.attributes:
        assert "//" not in value
        assert key not in ("href", "clip-path") or re.search("#([^)]+)", value)[1] in ids
    assert not caplog.records


@pytest.mark.parametrize("saved_by_first_release", [False, True])
def test_the_power_of_a_healing_lab_is_not_drawn_as_a_saving(saved_by_first_release):
    network = network_of("AB BC CD DA", [("A", "B", 2.0)])
    report = ran(Scenario(network, Settings("spf"), (Step(FailLink("A", "B"), at=1.0),))).report
    assert 0 in [sample["power"] for sample in report["history"]]
    if saved_by_first_release:
        for sample in report["history"]:
            # That release took no sample at the very moment of a failure.
            sample["seconds"] += 0.001 * sample.pop("unrouted")
    axes = run_charts.convergence(report).axes[0]
    assert {power for power in axes.lines[0].get_ydata() if not math.isnan(power)} == {8, 24}
    assert "flows unrouted" in axes.get_legend_handles_labels()[1]


def test_trouble_is_stated(tmp_path, only_svg):
    network = network_of("AB BC CD", [("A", "B", 2.0), ("A", "D", 1.0)], capacity=5.0)
    timeline = (Step(FailNode("D"), at=1.0), Step(SetFlow("A", "B", 9.0), at=2.0))
    page = page_of(ran(Scenario(network, Settings("spf"), timeline)), tmp_path)
    # The hatching's colour looks like a reference to an id, and is black if it is renamed as one.
    assert ("fill", "#fef6ef") in page.attributes
    for words in (
        "Failed routers: D.",
        "Overloaded links: A → B.",
        "no route exists: A → D.",
        "router D failed",
        "180.0%",
    ):
        assert words in page.text


def test_a_run_without_flows_has_every_figure(tmp_path, only_svg):
    assert "No flows" in page_of(ran(prepare("ring:3", Choices(traffic="none"))), tmp_path).text
    assert all((tmp_path / name).exists() for name in report_files.figure_names(report_files.OF_WIRES))


def test_a_series_leads_with_its_totals_and_names_its_last_instant(tmp_path, only_svg):
    run = ran(prepare("ring:3", Choices(protocol="spf", profile="1:8,0.3:16")))
    text, series = page_of(run, tmp_path).text, run.report["series"]
    parts = ("Over the whole series", f"{series['saving']:z.2%}", f"At the last instant, {series['end']}", "spf: ")
    assert sorted(parts, key=text.index) == list(parts)


@pytest.mark.slow
def test_a_controllers_page_says_how_much_sleeps_and_takes_away_an_earlier_pages_figures(tmp_path, only_svg):
    page_of(ran(prepare("ring:3", Choices(protocol="spf", packet_rate=1, duration=1))), tmp_path)
    run = ran(prepare("ring:4", Choices(protocol="earc")))
    assert run.report["asleep"]
    assert f"Asleep{run.report['asleep']} of 8link directions" in page_of(run, tmp_path).text
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == set(report_files.OF_WIRES)


def test_the_users_files_are_not_drawn_over(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="--out"):
        publish(open_run(VERSION_1), tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        publish(open_run(VERSION_1), tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_charts_show_the_reports_numbers():
    # Cubic power sends one of the flows the long way round: three hops for two.
    network = network_of("AB BC AD DE EC", [("A", "C", 1.0), ("A", "B", 3.0)])
    report = ran(Scenario(network, Settings())).report | {"lower_bound": 20.0}
    outcome = outcome_of(report)
    with paper_style():
        lines = {line.get_label(): line.get_ydata() for line in run_charts.convergence(report).axes[0].lines}
        steps = {line.get_label(): line.get_ydata() for line in run_charts.occupation(report, outcome).axes[0].lines}
        bars = {bar.get_label(): list(bar.datavalues) for bar in run_charts.stretch(report, outcome).axes[0].containers}
    assert (lines["forager"][0], lines["forager"][-1], lines["spf"][-1], lines["lower bound"][0]) == (65, 30, 65, 20)
    assert (list(steps["forager"][:5]), list(steps["spf"][:3])) == ([3, 1, 1, 1, 0], [4, 1, 0])
    assert bars == {"flows": [50, 50, 0], "traffic": [75, 25, 0]}
    assert outcome.mean_stretch == 1.25


@pytest.mark.parametrize(("name", "unnamed"), [("sndlib/nobel-us", 0), ("grid:20x25", 500)])
def test_names_on_the_map_never_overlap(name, unnamed):
    network = prepare(name, Choices(traffic="none")).network
    report = {
        "routers": [{"name": router, "up": True} for router in network.adjacency],
        "links": [
            {"from": link.source, "to": link.target, "up": True, "asleep": False, "capacity": None, "load": 1.0}
            for link in network.links
        ],
    }
    with paper_style():
        network_map = NetworkMap.of_run(network, report)
        figure = network_map.figure(any_letters=False)
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert network_map.unnamed == unnamed
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_mobile_run_shows_packets_and_no_power(tmp_path, only_svg):
    run = ran(prepare("manet:nodes=6,area=1500x300", Choices(protocol="spf", duration=4)))
    page, figures = publish(run, tmp_path)
    text = Page(page).text
    assert set(figures) == {"delivery", "delay", "map"}
    assert all(words in text for words in ("{delivered} of {sent} packets".format(**run.report["packets"]), "no route"))
    assert "1,500 × 300 m" in text
    assert not re.search("power|saving|spf:", text, re.IGNORECASE)


def test_a_wired_run_of_packets_shows_both(tmp_path, only_svg, monkeypatch):
    monkeypatch.setattr("orchestrator.results.figures.figure_files.render", lambda *_: b'<svg viewBox="0 0 1 1"/>')
    page = page_of(ran(prepare("ring:3", Choices(protocol="aodv", duration=2))), tmp_path)
    assert page.tags.count("svg") == 6
    assert all(word in page.text for word in ("Jitter", "Saving"))


def test_delivery_and_delay_are_for_each_ten_seconds():
    rows = [(0, 0, 0, 0), (4, 5, 5, 1), (10, 10, 5, 1), (20, 20, 5, 1), (25, 24, 9, 3)]
    report = {
        "history": [dict(zip(("seconds", "sent", "delivered", "total_delay"), row, strict=True)) for row in rows],
        "packets": {"delivery_ratio": 9 / 24, "mean_delay": 3 / 9},
        "events": [],
        "protocol": "aodv",
    }
    with paper_style():
        delivery, delay = (draw(report).axes[0].lines[0] for draw in (packet_charts.delivery, packet_charts.delay))
    assert (list(delivery.get_xdata()), list(delivery.get_ydata())) == ([5, 15, 22.5], [50, 0, 100])
    assert list(delay.get_ydata()) == pytest.approx([200, float("nan"), 500], nan_ok=True)
