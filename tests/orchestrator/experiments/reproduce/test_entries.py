"""What holds for the entries of every paper."""

import json
import pickle
import re
import runpy
import subprocess
import sys

import pytest

from orchestrator.experiments.reproduce.entry import Verdict
from orchestrator.experiments.reproduce.folder import trial_name
from orchestrator.experiments.reproduce.papers import PAPERS, names
from tests.support.paths import ROOT

each_paper = pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.key)


def test_the_manuals_table_of_verdicts_is_what_make_docs_writes():
    script = runpy.run_path(str(ROOT / "docs" / "scripts" / "verdict_table.py"))
    page = script["PAGE"].read_text("utf-8")
    assert script["filled"](page) == page
    assert "| `petrosino` | figure-2, figure-3, figure-4, figure-5 |  |  |" in page


@each_paper
def test_every_entry_is_complete_and_its_trials_can_go_to_a_worker(paper):
    assert len(set(names())) == len(names())
    for entry in paper.entries:
        assert re.fullmatch(rf"{paper.key}(-[a-z0-9]+)+", entry.name)
        assert entry.title and entry.reason
        for quick in (True, False):
            trials = list(entry.trials(quick))
            assert bool(trials and entry.setup) == (entry.verdict is not Verdict.CANNOT_BE_RUN), entry.name
            assert pickle.loads(pickle.dumps(trials)) == trials
            assert len(set(map(trial_name, trials))) == len(trials)
            assert all(json.loads(json.dumps(trial.arguments)) == trial.arguments for trial in trials)


def test_the_listing_names_every_entry_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "orchestrator", "reproduce", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    listed = [(row["name"], row["paper"], row["item"], row["status"]) for row in json.loads(done.stdout)["experiments"]]
    assert listed == [(e.name, paper.authors, e.item, e.verdict) for paper in PAPERS for e in paper.entries]
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert not loaded & {"matplotlib", "numpy", "networkx", "highspy"}
