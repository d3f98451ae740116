"""What a comparison keeps of a schedule or of a run's `series`, which have the same keys."""

from collections.abc import Sequence
from typing import cast

from orchestrator.schema.comparison import BriefStep
from orchestrator.schema.schedule import Findings, Step
from orchestrator.schema.sleep import Series


def series_figures(series: Series | Findings) -> dict[str, object]:
    return {
        **{
            name: series.get(name)
            for name in ("energy", "all_awake_energy", "asleep_share", "changes", "throughput_lost")
        },
        "energy_saving": series["saving"],
        "utilisation": max((step["utilisation"] for step in series["steps"]), default=None),
    }


def brief_steps(steps: Sequence[Step]) -> list[BriefStep]:
    rows = ({**step, "awake_members": sum(row["members"] for row in step["awake"])} for step in steps)
    return [cast(BriefStep, {key: row[key] for key in BriefStep.__annotations__}) for row in rows]


def as_igp(series: Series) -> Series:
    """The `series` of a run in which nothing sleeps, as it would be if `igp` routed."""
    steps = [
        step | {"power": step["all_awake_power"], "utilisation": step["all_awake_utilisation"]}
        for step in series["steps"]
    ]
    energy, lost = series["all_awake_energy"], series["all_awake_throughput_lost"]
    return series | {"energy": energy, "throughput_lost": lost, "saving": 0.0, "steps": steps}
