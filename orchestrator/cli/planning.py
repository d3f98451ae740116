"""`antlab plan`: central planners, which need no lab."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.output import conclude, stopping_at_ctrl_c
from orchestrator.commands.plan_options import CompressOptions, SleepOptions
from orchestrator.errors import NotReached
from orchestrator.scenarios.choices import LIMITS, NETWORK, Choices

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
