"""`antlab equipment`: the measured routers that `--equipment` can name."""

import typer

from orchestrator.cli import options
from orchestrator.cli.output import print_json

app = typer.Typer()


@app.command(rich_help_panel="Batch work")
def equipment(json: options.Json = False) -> None:
    """List the measured routers that --equipment can name, with their sources."""
    from orchestrator.commands.listings import equipment_rows
    from orchestrator.text.equipment import built_in

    if json:
        print_json({"equipment": equipment_rows()})
    else:
        print(built_in(equipment_rows()))
