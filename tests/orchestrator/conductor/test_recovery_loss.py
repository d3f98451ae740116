"""The traffic that a failure costs, on labs that can be worked out on paper."""

import pytest

from orchestrator.model import events
from orchestrator.text import phrases, reports
from tests.support.networks import network_of, settled, simulate
from tests.support.ports import WAKE, bundled


def after_failure(network, protocol, **settings):
    lab = simulate(network, protocol, **settings)
    before = settled(lab)
    assert before["last_recovery_loss"] is before["worst_recovery_loss"] is None
    lab.inject(events.FailLink("A", "C"))
    report = settled(lab)
    (failure,) = (row for row in report["events"] if row["kind"] == "injected")
    assert failure["recovery_loss"] == report["last_recovery_loss"] == report["worst_recovery_loss"]
    return report, {row["kind"]: row["text"] for row in report["events"]}


def test_with_room_to_spare_only_the_time_without_a_route_counts():
    report, log = after_failure(network_of("AB BC AC", [("A", "C", 50), ("A", "B", 7)]), "spf")
    assert report["last_recovery_loss"] == pytest.approx(50 * report["last_recovery"])
    assert report["last_recovery_loss_seconds"] == report["last_recovery"] > 0
    assert log["healed"].endswith("b lost") and "overload" not in log


def test_a_quick_repair_onto_one_member_loses_traffic_until_more_have_woken():
    report, log = after_failure(bundled("AB BC AC", [("A", "C", 250)]), "forager", sleep=True, protect=True)
    assert report["last_recovery"] < 0.05
    assert report["last_recovery_loss_seconds"] == pytest.approx(WAKE, abs=0.1)
    assert report["last_recovery_loss"] == pytest.approx((250 - 100) * WAKE, rel=0.02)
    assert report["last_recovery_loss"] == pytest.approx(report["sleep"]["traffic_lost"])
    assert "overloaded" in log["healed"] and log["overload"].startswith("within capacity after 5.0")
    assert "lost until within capacity after 5.0" in reports.report(report)


def test_an_overload_that_stays_is_said_to():
    report, log = after_failure(network_of("AB BC AC", [("A", "C", 8), ("A", "B", 8)], capacity=10), "spf")
    assert report["last_recovery_loss"] > 0 and report["last_recovery_loss_seconds"] is None
    assert "still overloaded" in log["overload"] and "an overload left" in reports.report(report)


@pytest.mark.parametrize(
    ("traffic", "unit", "text"),
    [(3.04e6, "Mbps", "3.04 Tb"), (999.9, "Gbps", "1 Tb"), (0, "Mbps", "0 b"), (1234.5, None, "1.23 Gb")],
)
def test_a_volume_is_in_bits(traffic, unit, text):
    assert phrases.volume(traffic, unit) == text
