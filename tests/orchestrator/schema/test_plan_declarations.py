"""The planners' results have the keys and types that are declared, and stored ones are checked against those."""

import json

import msgspec
import pytest

import antlab
from orchestrator.planning.sleep.table_file import compress_file
from orchestrator.schema.bound import Bound
from orchestrator.schema.compression import Compression
from orchestrator.schema.location import Location
from orchestrator.schema.mapping import MappingResult
from orchestrator.schema.schedule import ScheduleResult
from orchestrator.schema.sleep_plan import SleepPlan
from tests.support.paths import EXAMPLES, STORED

TWO_STEPS = {"capacity": "2x20", "profile": "0.1:12,1:12"}
DAY = {"equipment": "nexus-9336", "capacity": 100, "rules": 9, "periods": [(0.5, 8), (1, 16)]}


@pytest.mark.parametrize(
    ("declared", "key", "make"),
    [
        (Bound, "best_power", lambda: antlab.bound("ring:4")),
        (Compression, "original", lambda: compress_file("random:nodes=4", "greedy", 1)),
        (Location, "false_alarms", lambda: antlab.locate(EXAMPLES / "alarms.csv")),
        (Location, "rarely_used", lambda: antlab.locate(EXAMPLES / "sensor-counts.csv", min_packets=10**6)),
        (MappingResult, "cuts", lambda: antlab.plan_survive("ring:4", "ring:4", against="double")),
        (SleepPlan, "energy_optics_on", lambda: antlab.plan_sleep("ring:4", method="ear", **DAY)),
        (SleepPlan, "reason", lambda: antlab.plan_sleep("ring:4", method="ear", capacity=0.01)),
        (ScheduleResult, "sleeps", lambda: antlab.plan_schedule("ring:3", method="trim", **TWO_STEPS)),
    ],
)
def test_a_result_is_what_is_declared(declared, key, make):
    result = make()
    # Converting drops the keys that are not declared.
    assert msgspec.convert(result, declared) == result
    assert result[key]


@pytest.mark.parametrize(
    ("file", "declared"), [("schedule-1-with-network/schedule.json", ScheduleResult), ("mapping-1.json", MappingResult)]
)
def test_a_released_file_is_what_is_declared(file, declared):
    stored = json.loads((STORED / file).read_text())
    assert msgspec.convert(stored, declared) == stored


@pytest.mark.parametrize(
    ("step", "limits", "cause"),
    [
        ({}, {}, None),
        ({"duration": 0}, {}, "`duration` of each step must be above 0"),
        ({"awake": [{"from": "r0", "to": "r1", "members": -1}]}, {}, r"steps\[0\].awake\[0\].members"),
        ({}, {"max_heat": 1}, "max_heat"),
    ],
)
def test_a_schedule_to_check_needs_only_the_keys_that_say_what_to_do(tmp_path, step, limits, cause):
    steps = [{"seconds": 0, "duration": 86400, "awake": [{"from": "r0", "to": "r1", "members": 1}]} | step]
    head = {"format": "antlab schedule", "version": 1, "daily": True, "midnight": None}
    (file := tmp_path / "mine.json").write_text(json.dumps(head | {"limits": limits, "steps": steps}))
    if cause:
        with pytest.raises(antlab.InputError, match=cause):
            antlab.plan_schedule("ring:3", check=file, **TWO_STEPS)
    else:
        assert antlab.plan_schedule("ring:3", check=file, **TWO_STEPS)["asleep_share"] == pytest.approx(1 / 6)
