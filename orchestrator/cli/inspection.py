"""`antlab inspect`: what was read, and every assumption made on the way."""

import typer

from orchestrator.cli import options
from orchestrator.cli.output import print_json
from orchestrator.scenarios.choices import READING, Choices
from orchestrator.text.networks import inspection

app = typer.Typer()


@app.command(rich_help_panel="Batch work")
@options.gathering(*READING, "loads", "equipment")
def inspect(network: options.Network, json: options.Json = False, *, choices: Choices) -> None:
    """Show what was read from a network, and every assumption made."""
    from orchestrator.commands.inspect import inspect

    document = inspect(network, choices)
    if json:
        print_json(document)
    else:
        print(inspection(document))
