"""What `antlab bound` returns."""

from typing import Literal, TypedDict


class Bound(TypedDict):
    """A lower bound on the power of any routing, and the best routing found."""

    schema: int  # 1
    network: str  # Its name
    # `optimal` (within a millionth of the bound), `bounded` or `infeasible`, which is proved
    status: Literal["optimal", "bounded", "infeasible"]
    method: str  # What proved the bound: `frank-wolfe`, `highs`, `shortest-paths` or `routers`
    lower_bound: float | None  # In `power_unit`. Null only if `infeasible`
    best_power: float | None  # The best routing found; null if none fits the capacities
    above_bound: float | None  # `best_power` / `lower_bound` − 1, which is what a run's report calls its `gap`
    gap: float | None  # The same distance as solvers give it, as a share of `best_power`
    optimal: bool  # Whether that is the `status`
    infeasible: bool  # Likewise
    timed_out: bool  # Whether the time limit ended the search
    # The baselines' power, or null if they overload a link. `igp` splits flows, so it can draw less than the bound
    spf_power: float | None
    igp_power: float | None  # Likewise
    power_unit: str | None  # As in the report
    flows: int  # How many flows count, and how many are left out for having no possible route
    unreachable: int  # Likewise
    seconds: float  # How long the search took
    notes: list[str]  # What was assumed or left out
