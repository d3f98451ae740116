"""What a scenario expects of its run. One that is not met makes the exit status 1."""

from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta, Struct

from orchestrator.schema.report import Expectation, Summary


class Expect(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A scenario's `[expect]` table. None is no expectation."""

    # After every event, each flow that can have a route has one within so many seconds.
    routed_within: Annotated[float, Meta(ge=0)] | None = None
    # The rest are about the end of the run.
    all_routed: bool | None = None
    converged: bool | None = None
    overloaded: bool | None = None
    power_at_most: float | None = None
    saving_at_least: Annotated[float, Meta(le=1)] | None = None
    delivery_at_least: Annotated[float, Meta(ge=0, le=1)] | None = None
    mean_delay_at_most: Annotated[float, Meta(ge=0)] | None = None
    median_delay_at_most: Annotated[float, Meta(ge=0)] | None = None


def judge(expect: Expect, report: Summary) -> list[Expectation]:
    return [{"text": text, "met": met, "measured": measured} for text, met, measured in _verdicts(expect, report)]


def _verdicts(expect: Expect, report: Summary) -> Iterator[tuple[str, bool, float | None]]:
    power, saving = report["power"], report["saving"]
    if (limit := expect.routed_within) is not None:
        worst = None if report["unrouted"] else report["worst_recovery"] or 0.0
        flows = "reachable flows" if report["unreachable"] else "flows"
        yield f"all {flows} routed within {limit:g} s", worst is not None and worst <= limit, worst
    facts = (
        (
            expect.all_routed,
            not report["unrouted"] + report["unreachable"],
            "every flow routed",
            "some flow without a route",
        ),
        (expect.converged, report["converged"], "converged", "not converged"),
        (expect.overloaded, power is None, "some link overloaded", "no link overloaded"),
    )
    for wanted, fact, if_true, if_false in facts:
        if wanted is not None:
            yield if_true if wanted else if_false, fact == wanted, fact
    if (most := expect.power_at_most) is not None:
        yield f"power at most {most:g}", power is not None and power <= most, power
    if (least := expect.saving_at_least) is not None:
        yield f"saving at least {least:.1%}", saving is not None and saving >= least, saving
    packets = report.get("packets")
    ratio, mean, median = (
        (packets["delivery_ratio"], packets["mean_delay"], packets["median_delay"]) if packets else (None, None, None)
    )
    if (least := expect.delivery_at_least) is not None:
        yield f"at least {least:.1%} of the packets delivered", ratio is not None and ratio >= least, ratio
    delays = ("mean", mean, expect.mean_delay_at_most), ("median", median, expect.median_delay_at_most)
    for kind, delay, most in delays:
        if most is not None:
            yield f"{kind} delay at most {most:g} s", delay is not None and delay <= most, delay
