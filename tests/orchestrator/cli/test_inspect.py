import json

from tests.support.paths import ROOT

FILES = ROOT / "tests/topologies/files"


def test_json_has_the_counts_and_the_assumptions(antlab):
    done = antlab("inspect", FILES / "square.graph", "--demands", FILES / "square.demands", "--json")
    document = json.loads(done.stdout)
    counts = [document[key] for key in ("nodes", "links", "demands", "total_demand", "connected")]
    assert counts == [4, 4, 2, 42.5, True]
    assert any("kbps" in warning for warning in document["warnings"])


def test_text_shows_no_generated_traffic_and_warns_of_parts(antlab, tmp_path):
    (tmp_path / "two.csv").write_text("source,target,capacity\nA,B,1G\nC,D,400M\n")
    shown = antlab("inspect", tmp_path / "two.csv").stdout
    for line in ("links    2, not connected", "capacity 400 to 1000 Mbps", "demands  0", "falls into 2 parts"):
        assert line in shown


def test_a_broken_file_is_one_line_and_status_2(antlab, tmp_path):
    (tmp_path / "bad.csv").write_text("source,target,capacity\nA,B,fast\n")
    done = antlab("inspect", tmp_path / "bad.csv", "--json", status=2)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"antlab: {tmp_path / 'bad.csv'}, line 2: the capacity must be a number, not 'fast'\n"


def test_a_mobile_network_shows_its_radio_and_movement_and_no_power(antlab):
    shown = antlab("inspect", "manet:nodes=8,area=500x300,speed=5,pause=2").stdout
    for words in ("in range at the start", "range 300 m, 2 Mbps", "500 by 300 m", "0 to 5 m/s, with pauses of 2 s"):
        assert words in shown
    assert not any(word in shown for word in ("power", "capacity", "delay"))


def test_the_format_is_named_and_can_be_chosen(antlab, tmp_path):
    (tmp_path / "ring.txt").write_text("A B 100 12\nB C 40 9\n")
    (tmp_path / "ring.toml").write_text('version = 1\nnetwork = "ring.txt"\nformat = "trancas"\n')
    assert "format   edge-list" in antlab("inspect", tmp_path / "ring.txt").stdout
    chosen = json.loads(antlab("inspect", tmp_path / "ring.txt", "--format", "trancas", "--json").stdout)
    assert (chosen["format"], chosen["capacity"]) == ("trancas", {"least": 40, "most": 100})
    assert json.loads(antlab("inspect", tmp_path / "ring.toml", "--json").stdout)["capacity"] == chosen["capacity"]
    report = json.loads(antlab("run", tmp_path / "ring.txt", "--format", "trancas", "--rounds", 1, "--json").stdout)
    assert {link["capacity"] for link in report["links"]} == {40, 100}


def test_a_saved_run_keeps_when_each_car_enters(antlab, tmp_path):
    assert antlab("run", FILES.parent / "users/late-cars.tcl", "--out", tmp_path / "run").returncode == 0
    document = json.loads(antlab("inspect", tmp_path / "run/scenario.toml", "--json").stdout)
    assert (document["present_at_start"], document["links"]) == (1, 0)


def test_a_movement_file_is_found_beside_its_scenario_and_shows_no_generated_traffic(antlab):
    document = json.loads(antlab("inspect", FILES.parent / "users/beside/scenario.toml", "--json").stdout)
    assert [document[key] for key in ("format", "nodes", "links", "demands")] == ["scenario", 2, 1, 0]
