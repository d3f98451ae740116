"""The planning commands under a real SIGINT."""

import itertools
import json
import random
import signal
import subprocess
import sys

import pytest

from tests.support.live import eventually

# The command, with a thread that creates the file `ready` once the main thread is in the function that is named first.
PROGRAM = """
import pathlib, signal, sys, threading, time, traceback
from orchestrator.cli import main

def watch(function):
    def running():
        frame = sys._current_frames()[threading.main_thread().ident]
        return {frame.f_code.co_qualname for frame, _ in traceback.walk_stack(frame)}

    while function not in running():
        time.sleep(0.01)
    pathlib.Path("ready").touch()

threading.Thread(target=watch, args=(sys.argv.pop(1),), daemon=True).start()
main()
"""
# A planner that never looks at its deadline.
STUCK = """
import time
from orchestrator.planning.bounds import proof
from orchestrator.planning.deadline import Deadline

def stuck(*_, **__):
    while True:
        if Deadline().expired():
            open("interrupted", "w").close()
        time.sleep(0.01)

proof.prove_bound = stuck
"""


@pytest.fixture
def interrupt(antlab):
    """Starts a command, and sends it SIGINT when it has reached `function`."""
    started = []

    def start(function, command, prelude=""):
        arguments = [sys.executable, "-c", prelude + PROGRAM, function, *command.split(), "--time-limit", "3600"]
        process = subprocess.Popen(
            arguments, env=antlab.env, cwd=antlab.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        started.append(process)
        eventually((antlab.folder / "ready").exists, what=function)
        process.send_signal(signal.SIGINT)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


def output_of(process):
    out, err = process.communicate(timeout=30)
    assert process.returncode == 130
    assert "interrupted" in err.splitlines()[-1]
    assert "Traceback" not in err
    return out


@pytest.mark.slow
@pytest.mark.parametrize(("function", "network"), [("anneal", "nobel-us"), ("Solver.solve", "grid:3x3 --power log")])
def test_bound(interrupt, function, network):
    result = json.loads(output_of(interrupt(function, f"bound {network} --exact --json")))
    assert (result["status"], result["timed_out"]) == ("bounded", True)
    assert result["lower_bound"] < result["best_power"] < result["spf_power"]


def test_plan_sleep(interrupt):
    short_warm_start = "from orchestrator.planning.sleep import exact; exact._LONGEST_SEARCH = 0.1"
    command = "plan sleep grid:3x3 --capacity 200 --method ilp-multi --rules 8"
    text = output_of(interrupt("Solver.solve", command, short_warm_start))
    assert "link directions" in text
    assert "optimal" not in text


def test_plan_sleep_for_a_day(interrupt):
    result = json.loads(output_of(interrupt("_step", "plan sleep nobel-eu --capacity 600 --day --json")))
    assert [period["status"] for period in result["periods"]] == ["feasible"] * 5
    assert result["energy"] < result["all_awake_energy"]


def test_plan_compress(antlab, interrupt):
    rng = random.Random(1)
    rows = (f"s{source},t{target},{rng.randrange(4)}\n" for source, target in itertools.product(range(30), repeat=2))
    (antlab.folder / "table.csv").write_text("source,destination,port\n" + "".join(rows))
    result = json.loads(output_of(interrupt("Solver.solve", "plan compress table.csv --method ilp --json")))
    assert not result["optimal"]
    assert result["lower_bound"] < len(result["rules"]) < 900


def test_plan_survive(interrupt):
    result = json.loads(output_of(interrupt("Solver.solve", "plan survive flattice:8x8 random:4 --method ilp --json")))
    assert (result["survivable"], result["timed_out"]) == (None, True)


@pytest.mark.parametrize(("function", "method"), [("Solver.solve", "ec-mfault"), ("_Chains.sweep", "mcmc")])
def test_locate(antlab, interrupt, function, method):
    rng, routers = random.Random(1), [f"r{number}" for number in range(25)]
    rows = (f"{'>'.join(rng.sample(routers, 7))},{int(rng.random() < 0.6)},1000,950\n" for _ in range(1500))
    (antlab.folder / "seen.csv").write_text("path,alarm,sent,received\n" + "".join(rows))
    result = json.loads(output_of(interrupt(function, f"locate seen.csv --method {method} --json")))
    assert result["timed_out"]


def test_a_second_ctrl_c_ends_at_once(antlab, interrupt):
    process = interrupt("stuck", "bound ring:4", STUCK)
    eventually((antlab.folder / "interrupted").exists)
    process.send_signal(signal.SIGINT)
    assert output_of(process) == ""
