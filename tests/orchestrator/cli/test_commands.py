"""Commands that need no live lab."""

import io
import json
import sys

import pytest
import typer.main

from broker.embedded import free_port
from orchestrator.cli import make_app
from orchestrator.cli.output import print_json
from tests.support.checks import assert_sound
from tests.support.paths import EXAMPLES


def test_the_same_seed_gives_the_same_bytes_in_separate_processes(antlab):
    def run(seed, hash_seed):
        antlab.env["PYTHONHASHSEED"] = hash_seed
        return antlab("run", "nobel-us", "--rounds", 30, "--seed", seed, "--json").stdout

    assert run(5, "1") == run(5, "2") != run(6, "1")


def test_run_stops_at_its_limits_with_a_whole_report(antlab):
    report = antlab.json("run", "nobel-us", "--rounds", 3)
    assert 0 < report["rounds"] <= 3
    assert not report["converged"]
    assert {router["pid"] for router in report["routers"]} == {None}
    assert_sound(report, "cubic")
    assert antlab.json("run", "nobel-us", "--duration", 0.05)["seconds"] == 0.05


def test_overload_is_valid_json(antlab):
    report = antlab.json("run", "ring:4", "--protocol", "spf", "--capacity", 15)
    assert (report["power"], report["saving"]) == (None, None)
    assert {"from": "r0", "to": "r1", "excess": 15} in report["overload"]


def test_run_says_which_traffic_it_chose(antlab):
    assert "--traffic full-mesh" in antlab("run", "ring:4", "--protocol", "spf").stderr


def test_help_is_the_same_as_the_option(antlab):
    for command in ((), ("fail", "router")):
        assert antlab("help", *command).stdout == antlab(*command, "--help").stdout


@pytest.mark.slow
def test_no_help_shows_a_value_beside_a_flag(capsys):
    root = typer.main.get_command(make_app())
    commands = [((), root)]
    for words, command in commands:
        commands += [((*words, name), below) for name, below in getattr(command, "commands", {}).items()]
        root.main([*words, "--help"], prog_name="antlab", standalone_mode=False)
        shown = capsys.readouterr().out
        assert "--help" in shown
        assert "<bool" not in shown.lower(), words
    assert ("plan", "schedule") in dict(commands)


def test_a_share_may_be_a_percentage(antlab):
    plan = ("plan", "sleep", "ring:4", "--method", "ear", "--capacity", 100)
    as_percentages = antlab.json(*plan, "--max-utilisation", "80%", "--periods", "30%:8,100%:16")
    assert as_percentages == antlab.json(*plan, "--max-utilisation", 0.8, "--periods", "0.3:8,1:16")
    locate = ("locate", EXAMPLES / "sensor-counts.csv", "--method", "llis", "--threshold")
    assert antlab.json(*locate, "0.7%") == antlab.json(*locate, 0.007)


def test_fail_router_and_a_loss_in_percent_reach_the_lab(antlab):
    antlab.up("ring:3", "--protocol", "spf")
    antlab("fail", "router", "r0")
    antlab("restore", "router", "r0")
    antlab("impair", "r0", "r1", "--loss", "20%")
    assert [row["event"] for row in antlab.json("status")["events"] if row["event"]] == [
        {"action": "fail node", "router": "r0"},
        {"action": "restore node", "router": "r0"},
        {"action": "impair", "a": "r0", "b": "r1", "loss": 0.2},
    ]


def test_catalog(antlab):
    assert antlab.json("catalog", "nobel-us")["networks"] == [
        {"name": "sndlib/nobel-us", "nodes": 14, "links": 21, "demands": 91}
    ]
    assert "topozoo/Geant2012" in antlab("catalog").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run nobel-ue", "did you mean"),
        ("up nobel-ue --detach", "did you mean"),
        ("up --protocol antent", "did you mean 'antnet'"),
        ("up --remote Bolder", "did you mean 'Boulder'"),
        ("run ring:4 --rounds -1", "negative"),
        ("run ring:4 --rounds many", "--rounds"),
        ("run ring:4 --engine ns3", "--engine"),
        ("flow add A B -5", "negative"),
        ("flow add A B fast", "must be a number"),
        ("flow add A B nan", "must be a number"),
        ("status", "no lab 'default' is running"),
        ("down", "no lab 'default' is running"),
        ("status --broker http://127.0.0.1", "mqtt://"),
        ("staus", "status"),
        ("help staus", "status"),
        ("impair A B --loss 20", "did you mean 20%"),
        ("impair A B --loss much", "such as 0.2 or 20%"),
        ("run ring:4 --protocol earc --max-utilisation 180%", "not 1.8"),
    ],
)
def test_bad_input_gets_one_line(antlab, arguments, cause):
    assert cause in antlab.refuses(*arguments.split())


@pytest.mark.parametrize("command", ["up", "up --detach", "status", "node A", "run ring:3 --engine mqtt"])
def test_an_unreachable_broker_is_named(antlab, command):
    url = f"mqtt://127.0.0.1:{free_port()}"
    assert f"cannot reach the broker at {url}" in antlab.refuses(*command.split(), "--broker", url)


def test_json_is_whole_when_a_write_takes_only_a_part(monkeypatch):
    class Reluctant(io.BytesIO):
        def write(self, data):
            return super().write(data[:7])

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Reluctant()))
    print_json({"flows": list(range(100))})
    assert json.loads(sys.stdout.buffer.getvalue()) == {"flows": list(range(100))}
