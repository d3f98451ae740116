"""The command that writes a lab as a compose file."""

import stat
import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.talking import say
from orchestrator.lab.scenarios.choices import Choices

app = typer.Typer()
_PANEL = "Start and stop"


@app.command(rich_help_panel=_PANEL)
@options.gathering(*options.LAB)
def compose(
    network: options.Network = options.DEFAULT_NETWORK,
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="antlab's checkout, for a file that is saved outside it."),
    ] = None,
    *,
    choices: Choices,
) -> None:
    """Print a compose file with one container for each router."""
    from orchestrator.lab.compose import compose_file, find_source, mount_files
    from orchestrator.lab.scenarios.scenario import prepare

    scenario = prepare(network, choices)
    loaded = scenario.network
    flags = [word for name, value in choices.given().items() for word in _flag(name, value)]
    arguments, mounts = mount_files([network, *flags], scenario.files)
    document = compose_file(loaded, arguments, find_source(source), mounts)
    for note in loaded.notes:
        say(f"note: {note}")
    for file in mounts:
        if not file.stat().st_mode & stat.S_IROTH:
            say(f"note: the container runs as another user, who cannot read {file}; allow it with `chmod o+r`")
    # Compose reads UTF-8, whatever the locale.
    sys.stdout.buffer.write(document.encode())


def _flag(name: str, value: object) -> list[str]:
    return [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
