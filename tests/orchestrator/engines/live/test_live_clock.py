"""`--clock-speed` and `wait` on real processes."""

import pytest

from tests.support.paths import ROOT

DAY = "time,source,target,rate\n00:00,A,B,50G\n08:00,A,B,250G\n16:00,A,B,50G\n"
LAB = ("links.csv", "--demands", "day.csv", "--equipment", "nexus-9336", "--sleep")


@pytest.fixture
def lab(antlab):
    (antlab.folder / "links.csv").write_text("source,target,capacity\nA,B,4x100G\n")
    (antlab.folder / "day.csv").write_text(DAY)
    return antlab


@pytest.mark.slow
def test_a_series_is_left_playing_or_hurried_and_waited_for(lab):
    assert "pace --clock-speed 720" in lab("up", *LAB, "--detach").stderr
    assert "the series plays for another 24 h" in lab("wait").stderr
    (line,) = lab("wait", "--timeout", 0, status=1).stderr.splitlines()
    assert "did not play its whole timeline" in line
    assert "did not converge" not in line
    assert "the clock speed" in lab.refuses("pace", "--clock-speed", 0)

    assert "loss is overstated" in lab("pace", "--clock-speed", 14_400).stderr
    report = lab.json("wait")
    assert (report["clock_speed"], report["series"]["complete"], report["series"]["hours"]) == (14_400, True, 24)
    assert report["series"]["steps"][1]["awake"][0]["members"] == 3
    assert report["links"][0]["awake_members"] == 1

    lab("save", "saved.toml")
    again = lab.json("run", "saved.toml")
    assert (again["clock_speed"], again["series"]["hours"]) == (14_400, 24)


def test_compose_hands_the_speed_to_the_orchestrator(lab):
    assert "--clock-speed" in lab("compose", *LAB, "--clock-speed", 1440, "--source", ROOT).stdout
