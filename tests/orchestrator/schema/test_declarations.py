"""Results have the keys and types that `orchestrator/schema/` declares, and no others."""

import importlib
import pkgutil
import runpy
import typing

import msgspec
import pytest

import antlab
from orchestrator import schema
from orchestrator.schema.report import Report
from tests.support.paths import ROOT

EXAMPLES = ROOT / "examples"
DAY = {"demands": EXAMPLES / "operator-saturday.csv", "equipment": "nexus-9336", "duration": 3700}
LIMITS = {"sleep": True, "max_utilisation": 0.8, "max_stretch": 3, "protect": True}


def test_every_declared_key_has_a_meaning():
    meanings = runpy.run_path(str(ROOT / "docs" / "scripts" / "key_tables.py"))["meanings"]
    modules = [importlib.import_module(f"{schema.__name__}.{m.name}") for m in pkgutil.iter_modules(schema.__path__)]
    declared = {one for module in modules for one in vars(module).values() if typing.is_typeddict(one)}
    assert [(one.__name__, key) for one in declared for key, meaning in meanings(one).items() if not meaning] == []
    assert Report in declared


@pytest.mark.parametrize(
    ("network", "options", "key"),
    [
        ("ring:5", {"follow": ("r0", "r2"), "traffic": "full-mesh"}, "journey"),
        ("ring:5", {"protocol": "earc"}, "asleep"),
        ("ring:5", {"protocol": "aodv", "duration": 5}, "packets"),
        ("manet:nodes=8,pause=3", {"protocol": "anthocnet", "duration": 5}, "radio"),
        ("random:3", {"over": "sndlib/nobel-us", "rounds": 1}, "fibers"),
        (EXAMPLES / "operator-links.csv", DAY | LIMITS, "series"),
        ("ring:5", {"protocol": "guard"}, "igp"),
    ],
)
def test_a_report_is_what_is_declared(network, options, key):
    report = antlab.run(network, **options)
    # Converting drops the keys that are not declared.
    assert msgspec.convert(report, Report) == report
    assert report[key]
