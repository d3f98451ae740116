"""The plans behind figures 8 to 15: one for each network, period of the day, method and seed."""

from collections import Counter
from collections.abc import Callable

from orchestrator.experiments.reproduce.entry import Trial, grid
from orchestrator.experiments.reproduce.papers.giroire import networks
from orchestrator.experiments.reproduce.rows import Row, grouped, known

PERIODS = ("D1", "D2", "D3", "D4", "D5")
# Our method and whether tables are limited, by the name that the figures give them.
VARIANTS = {
    "no limit": ("ear", False),
    "ear": ("ear", True),
    "earc-default": ("earc-default", True),
    "earc-greedy": ("earc-greedy", True),
    "earc-direction": ("earc-direction", True),
    "classic": ("classic", False),
}
# The figures that show distributions need only these.
COMPARED = ("classic", "earc-direction")
SETUP = "Seeds 1 and 2, so the intervals are wide, and tables of 750 rules."
STAND_IN = f"{networks.TRAFFIC} The periods D1 to D5 have 30, 45, 60, 80 and 100% of that traffic."


def plan_period(network: str, period: str, variant: str, rules: int, seed: int) -> list[Row]:
    """A row of totals. For `COMPARED` also a row for each link direction, each stretch and each delay in ms."""
    from orchestrator.model.limits import Limits
    from orchestrator.planning.sleep.planning import DAY, plan_sleep

    method, limited = VARIANTS[variant]
    traffic = networks.backbone(network, "gravity", seed, DAY[PERIODS.index(period)].level)
    plan = plan_sleep(traffic, method, Limits(rules if limited else None), seed=seed)
    if plan["reason"]:
        return [{"saving": None, "no_plan": plan["reason"]}]
    over = sum(router["flows"] > rules for router in plan["routers"])
    saving = 100 * plan["asleep"] / len(plan["links"])
    rows: list[Row] = [{"saving": saving, "overloaded": over, "overloaded_share": 100 * over / len(plan["routers"])}]
    if variant in COMPARED:
        stretches = Counter(round(known(flow["stretch"]), 3) for flow in plan["flows"])
        delays = Counter(round(1000 * known(flow["delay"]), 1) for flow in plan["flows"])
        rows += (
            {"load": 100 * link["load"] / known(link["capacity"]), "asleep": link["asleep"]} for link in plan["links"]
        )
        rows += ({"stretch": stretch, "flows": count} for stretch, count in sorted(stretches.items()))
        rows += ({"delay": delay, "flows": count} for delay, count in sorted(delays.items()))
    return rows


def trials(
    quick: bool, variants: tuple[str, ...], periods: tuple[str, ...] = PERIODS, only: str | None = None
) -> list[Trial]:
    """On all three large networks, or `only` on one."""
    names = networks.QUICK if quick else networks.LARGE
    return grid(
        plan_period,
        seed=(1, 2),
        network=(names[-1] if quick else only) if only else names,
        period=periods,
        variant=variants,
        rules=networks.QUICK_RULES if quick else networks.RULES,
    )


def per_run(rows: list[Row], by: tuple[str, ...], measure: Callable[[list[Row]], Row]) -> list[Row]:
    """A row of `measure` for each seed of each group. The flows or links of one plan are not independent samples."""
    return [
        {**dict(zip(by, place, strict=False)), **measure(run)} for place, run in grouped(rows, (*by, "seed")).items()
    ]
