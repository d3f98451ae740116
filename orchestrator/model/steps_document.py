"""The keys that a schedule's JSON and a run's `series` have in common."""

from collections.abc import Iterable, Sequence

from orchestrator.schema.schedule import Step, Totals
from topologies.model import Pair
from topologies.series import DAY, Times

SCHEDULE_METHODS = ("best", "hypnos", "hypnos-paper", "trim")


def step_row(
    time: str,
    seconds: float,
    duration: float,
    *,
    power: float,
    all_awake_power: float,
    utilisation: float,
    awake: Iterable[tuple[Pair, int]],
) -> Step:
    """`seconds` is when the step begins, since the first midnight. The powers are means over the step."""
    return {
        "time": time,
        "seconds": seconds,
        "duration": duration,
        "power": power,
        "all_awake_power": all_awake_power,
        "utilisation": utilisation,
        "awake": [{"from": a, "to": b, "members": members} for (a, b), members in awake],
    }


def totals(steps: Sequence[Step], times: Times, end: float) -> Totals:
    """The time that the steps cover, up to `end`, and their energy in Wh."""
    energy = sum(step["power"] * step["duration"] for step in steps) / 3600
    whole = sum(step["all_awake_power"] * step["duration"] for step in steps) / 3600
    return {
        "midnight": times.midnight.isoformat() if times.midnight else None,
        "start": steps[0]["time"] if steps else times.label(end),
        "end": "24:00" if end == DAY and not times.midnight else times.label(end),
        "hours": sum(step["duration"] for step in steps) / 3600,
        "energy": energy,
        "all_awake_energy": whole,
        "saving": share(whole - energy, whole),
    }


def share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
