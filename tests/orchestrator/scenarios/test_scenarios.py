from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from orchestrator.model import events
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Choices, Step, prepare
from orchestrator.scenarios.writing import dump_scenario
from tests.support.checks import assert_sound, path_of
from tests.support.paths import EXAMPLES, STORED
from topologies.builder import NetworkBuilder
from topologies.errors import InputError
from topologies.link import Link

BURST = EXAMPLES / "manet-burst.toml"
RING = 'version = 1\nnetwork = "ring:4"\nprotocol = "spf"\nflows = [{ from = "r0", to = "r1", rate = 2 }]\n'


def step(text):
    return "[[timeline]]\n" + text.replace("; ", "\n") + "\n"


CUT = step('at = 1; action = "fail link"; a = "r0"; b = "r1"')


@pytest.fixture
def scenario(tmp_path):
    def read(text, encoding="utf-8", **choices):
        (tmp_path / "story.toml").write_text(text, encoding)
        return prepare(str(tmp_path / "story.toml"), Choices(**choices))

    return read


def injected(report):
    return [(event["seconds"], event["text"]) for event in report["events"] if event["kind"] == "injected"]


def test_steps_happen_at_their_times(scenario):
    text = RING + CUT + step('after = 700; action = "flow scale"; factor = 2') + step('action = "hello"')
    report = run_scenario(scenario(text + step('when = "converged"; action = "restore link"; a = "r1"; b = "r0"')))
    times = [seconds for seconds, _ in injected(report)]
    assert times[:3] == pytest.approx([1, 701, 701], abs=1e-4)
    assert 701.5 <= times[3] < 702
    assert (report["power"], report["converged"], report["steps_left"]) == (64, True, 0)


def test_a_step_can_wait_for_rounds(scenario):
    text = 'version = 1\nnetwork = "nobel-us"\n' + step('after_rounds = 5; action = "flow scale"; factor = 2')
    history = run_scenario(scenario(text, rounds=12))["history"]
    assert 5 <= max(sample["round"] for sample in history if sample["spf_power"] == history[0]["spf_power"]) < 7


def test_a_series_of_matrices_and_a_profile(scenario, tmp_path):
    (tmp_path / "day").mkdir()
    for hour, rate in ((1, 3), (2, 4)):
        (tmp_path / "day" / f"{hour}.csv").write_text(f"source,target,rate\nr2,r3,{rate}\n")
    series = step('at = 1; action = "demands"; files = ["day/*.csv"]; every = 10')
    read = scenario(RING + series + step('after = 5; action = "profile"; levels = [0.5, 1.5]'))
    assert [Path(file).name for file in read.files] == ["story.toml", "1.csv", "2.csv"]
    report = run_scenario(read)
    assert list(dict.fromkeys(sample["spf_power"] for sample in report["history"])) == [8, 27, 64, 216]
    assert [text for _, text in injected(report)][2:] == ["traffic at 50%", "traffic at 150%"]
    assert_sound(report, "cubic")


def test_links_have_their_own_curves_unless_the_command_line_says_otherwise(scenario):
    text = RING + 'power = "linear"\nlinks = [{ a = "r0", b = "r1", power = "poly:0,0,0,1", one_way = true }]\n'
    both_ways = text.replace("rate = 2 }", 'rate = 3 }, { from = "r1", to = "r0", rate = 5 }')
    assert run_scenario(scenario(both_ways))["power"] == 9 + 5
    assert run_scenario(scenario(both_ways, power="cubic"))["power"] == 27 + 125


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_reads_as_windows_saves_it(scenario, encoding):
    assert scenario((RING + CUT).replace("\n", "\r\n"), encoding) == scenario(RING + CUT)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RING + "sead = 3", "line 5: unknown key 'sead'; did you mean 'seed'"),
        (RING + CUT + "silnet = true", "line 10: unknown key 'silnet'; did you mean 'silent'"),
        (RING + CUT + "seed = 2", "line 10: 'seed' belongs above"),
        (RING + CUT.replace("fail link", "fail lnk"), "line 7: unknown action 'fail lnk'; did you mean 'fail link'"),
        (RING + CUT + CUT.replace("r1", "r2"), "line 10: no link between 'r0' and 'r2'"),
        (RING + CUT + CUT.replace("at = 1", "at = 0.5"), "list the steps in order"),
        (RING + CUT + "after = 1", "one time, not at and after"),
        (RING + CUT.replace('b = "r1"', ""), "missing key `b`"),
        (RING + CUT.replace("at = 1", "at = nan"), "line 6: at"),
        (RING + step('action = "demands"; files = ["gone*"]'), "no file matches"),
        (RING + "[expect]\nrouted_withn = 1", "line 6: unknown key 'routed_withn'; did you mean 'routed_within'"),
        (RING + 'seed = "one"', "line 5: seed: expected `int`, got `str`"),
        (RING + 'traffic = "gravity"', "in one way"),
        (RING + 'links = [{ a = "r0", b = "R2" }]', "did you mean 'r2'"),
        (RING.replace("rate = 2", "rate = -2"), "must not be negative"),
        (RING.replace("version = 1", "version = 2"), "needs a newer antlab"),
        (RING.replace("version = 1", ""), "version = 1"),
        (RING + "oops", "not valid TOML"),
        ("version = 1", "needs a network"),
    ],
)
def test_a_fault_is_named_with_its_place(scenario, text, cause):
    with pytest.raises(InputError, match=r"story\.toml") as error:
        scenario(text)
    assert cause in str(error.value)


@given(st.lists(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1), min_size=2, max_size=2))
def test_a_written_scenario_reads_back_whatever_the_names(tmp_path_factory, names):

    builder = NetworkBuilder(names[0])
    for key, name in enumerate(names):
        builder.add_node(key, name, (key, 0.1))
    builder.add_directions(0, 1, slow := Link("", "", 7.5, 0.004), slow, directed=False)
    builder.add_demand(0, 1, 1 / 3)
    network = builder.build()
    network = replace(network, links=(network.links[0], replace(network.links[1], capacity=None)))
    timeline = (
        Step(events.FailLink(*network.adjacency, silent=True), at=0.25),
        Step(events.Rewind(), when="converged"),
    )
    original = replace(prepare("ring:3", Choices(seed=9, rounds=4)), network=network, timeline=timeline)
    file = tmp_path_factory.mktemp("written") / "story.toml"
    file.write_text(dump_scenario(original), "utf-8")
    assert replace(prepare(str(file), Choices()), files=()) == original


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted({*EXAMPLES.glob("*.toml")} - {BURST}), ids=lambda path: path.stem)
def test_the_examples_run(example):
    report = run_scenario(prepare(str(example), Choices(rounds=2)))
    assert report["steps_left"] == 0
    assert_sound(report, None if report["power_unit"] else "cubic")


def test_the_burst_has_the_papers_sessions():
    steps = prepare(str(BURST), Choices()).timeline
    assert Counter((int(step.at) // 100 * 100, step.event.target) for step in steps) == {
        (100, "n0"): 10,
        (300, "n1"): 20,
        (500, "n1"): 20,
    }


def test_a_scenario_can_be_inspected(antlab):
    assert antlab.json("inspect", EXAMPLES / "nsfnet-coast-to-coast.toml")["demands"] == 24


def test_a_trancas_script_is_a_timeline(tmp_path):
    (tmp_path / "line.topo").write_text("A B 0 0 0 1\nB C 0 0 0 2\n")
    (tmp_path / "line.traffic").write_text("S 7\na A C 4\nT 10\nA B C 1\nR A C\nC\n")
    report = run_scenario(prepare(str(tmp_path / "line.topo"), Choices(demands=str(tmp_path / "line.traffic"))))
    assert (report["seed"], report["history"][0]["power"], report["power"]) == (7, 12, 2)


@pytest.mark.parametrize("engine", ["sim", "mqtt"])
def test_expectations_set_the_exit_status_on_both_engines(antlab, engine):
    (antlab.folder / "cut.toml").write_text(RING + CUT + "[expect]\nrouted_within = 20\nall_routed = true\n")
    report = antlab.json("run", "cut.toml", "--engine", engine)
    assert [row["met"] for row in report["expectations"]] == [True, True]
    assert len(path_of(report, "r0", "r1")) == 4

    (antlab.folder / "cut.toml").write_text(RING + CUT + "[expect]\nrouted_within = 0\npower_at_most = 24\n")
    failed = antlab("run", "cut.toml", "--engine", engine, status=1)
    assert "antlab: not met: all flows routed within 0 s (measured: " in failed.stderr
    assert "met: power at most 24" in failed.stdout


def test_a_live_lab_plays_its_timeline_and_is_saved_with_what_was_injected(antlab):
    (antlab.folder / "cut.toml").write_text(RING + CUT)
    antlab.up("cut.toml")
    assert len(path_of(antlab.settled(), "r0", "r1")) == 4
    antlab("flow", "add", "r2", "r0", 5)
    antlab("fail", "node", "r1")
    live = antlab.settled()
    antlab("save", "story.toml")
    assert "exists" in antlab.refuses("save", "story.toml")

    again = antlab.json("run", "story.toml")
    assert (again["flows"], again["links"]) == (live["flows"], live["links"])
    assert [text for _, text in injected(again)] == [text for _, text in injected(live)]


def test_stored_scenarios_of_version_1_still_run():
    stored = STORED
    fibres, mobile = (
        run_scenario(prepare(str(stored / name), Choices())) for name in ("fibres-1.toml", "mobile-1.toml")
    )
    assert_sound(fibres)
    assert (fibres["protocol"], [fibre["up"] for fibre in fibres["fibers"]].count(False)) == ("earc", 1)
    assert (mobile["seconds"], mobile["radio"]["area"], mobile["packets"]["dropped"]) == (5, [0, 0, 400, 200], 0)
