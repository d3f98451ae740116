"""`antlab plan`: central planners, which need no lab."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.output import conclude, say, stopping_at_ctrl_c
from orchestrator.commands.plan_options import (
    CompressOptions,
    GuardPlanOptions,
    ScheduleOptions,
    SleepOptions,
    SurviveOptions,
)
from orchestrator.errors import NotReached, NotSaved
from orchestrator.scenarios.choices import LIMITS, NETWORK, SCHEDULE, Choices

app = typer.Typer()
plan = typer.Typer(
    help="Plan which ports or links sleep, compress a table, or map links onto fibres.", no_args_is_help=True
)
app.add_typer(plan, name="plan", rich_help_panel="Batch work")


@plan.command()
@options.gathering(*NETWORK, *LIMITS)
def sleep(network: options.Network, own: SleepOptions, json: options.Json = False, *, choices: Choices) -> None:
    """Route the demands on as few links as possible, and put the others to sleep."""
    from orchestrator.commands.plan_sleep import plan_sleep
    from orchestrator.text import sleep_plans

    with stopping_at_ctrl_c():
        document = plan_sleep(network, choices, own, sys.stderr)
        conclude(document, json, sleep_plans.sleep(document))
        if document["reason"]:
            raise NotReached(document["reason"])


@plan.command()
@options.gathering()
def compress(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE.csv",
            help="With the columns source, destination and port. Or a random table, as in "
            "random:nodes=15,ports=4,density=0.5.",
        ),
    ],
    own: CompressOptions,
    json: options.Json = False,
) -> None:
    """Shorten a forwarding table with wildcards. Every listed flow keeps its port."""
    from orchestrator.planning.sleep.table_file import compress_file
    from orchestrator.text import sleep_plans

    with stopping_at_ctrl_c():
        document = compress_file(table, own.method, own.time_limit, own.seed)
        conclude(document, json, sleep_plans.compressed(document))


@plan.command()
@options.gathering(*SCHEDULE)
def schedule(network: options.Network, own: ScheduleOptions, json: options.Json = False, *, choices: Choices) -> None:
    """Find which ports can be shut when, while the network's own OSPF or IS-IS routes round them."""
    from orchestrator.commands.plan_schedule import plan_schedule
    from orchestrator.text.schedules import advice, describe_overload, schedule_text

    with stopping_at_ctrl_c():
        try:
            document = plan_schedule(network, choices, own, sys.stderr)
        except NotSaved as error:
            conclude(error.report, json, schedule_text(error.report))
            raise
        if out := own.out:
            say(f"Saved in {out}: open schedule.html. {advice(document)}")
        conclude(document, json, schedule_text(document))
        if not document["safe"]:
            raise NotReached(document["broken"][0]["text"] if document["broken"] else describe_overload(document))


@plan.command()
@options.gathering(*SCHEDULE)
def guard(network: options.Network, own: GuardPlanOptions, json: options.Json = False, *, choices: Choices) -> None:
    """From past traffic, choose the links that the guard may switch off, and what each router must watch."""
    from orchestrator.commands.plan_guard import plan_guard
    from orchestrator.text.guard_plans import guard_plan_text

    with stopping_at_ctrl_c():
        try:
            document = plan_guard(network, choices, own, sys.stderr)
        except NotSaved as error:
            conclude(error.report, json, guard_plan_text(error.report))
            raise
        if out := own.out:
            say(f"Saved in {out}. To try it on another day, give `antlab run` --protocol guard and --plan with it.")
        conclude(document, json, guard_plan_text(document))


@plan.command()
@options.gathering()
def survive(
    physical: Annotated[
        str, typer.Argument(metavar="PHYSICAL", help="The fibres: any network, such as flattice:10x10,f=0.2.")
    ],
    logical: Annotated[
        str, typer.Argument(metavar="LOGICAL", help="The links between routers at those nodes, or random:DEGREE.")
    ],
    own: SurviveOptions,
    json: options.Json = False,
) -> None:
    """Map logical links onto fibres so that the routers stay connected after a failure."""
    from orchestrator.commands.plan_survive import plan_survive
    from orchestrator.text import mappings

    with stopping_at_ctrl_c():
        document = plan_survive(physical, logical, own)
        conclude(document, json, mappings.survival(document))
        if not document["survivable"]:
            raise NotReached(document["reason"])
