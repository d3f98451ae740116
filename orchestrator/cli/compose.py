"""The command that writes a lab as a compose file."""

import stat
import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.talking import say

app = typer.Typer()
_PANEL = "Start and stop"


@app.command(rich_help_panel=_PANEL)
def compose(
    network: options.Network = options.DEFAULT_NETWORK,
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="antlab's checkout, for a file that is saved outside it."),
    ] = None,
    demands: options.Demands = None,
    traffic: options.Traffic = None,
    power: options.Power = None,
    capacity: options.Capacity = None,
    protocol: options.Protocol = None,
    seed: options.Seed = None,
    hello_interval: options.HelloInterval = None,
    round_interval: options.RoundInterval = None,
    packet_rate: options.PacketRate = None,
) -> None:
    """Print a compose file with one container for each router."""
    from orchestrator.lab.compose import compose_file, find_source, mount_files
    from orchestrator.lab.scenarios.scenario import Choices, prepare

    choices = Choices(
        demands=demands,
        traffic=traffic,
        power=power,
        capacity=capacity,
        protocol=protocol,
        seed=seed,
        hello_interval=hello_interval,
        round_interval=round_interval,
        packet_rate=packet_rate,
    )
    scenario = prepare(network, choices)
    loaded = scenario.network
    flags = [word for name, value in choices.given().items() for word in (_flag(name), str(value))]
    arguments, mounts = mount_files([network, *flags], scenario.files)
    document = compose_file(loaded, arguments, find_source(source), mounts)
    for note in loaded.notes:
        say(f"note: {note}")
    for file in mounts:
        if not file.stat().st_mode & stat.S_IROTH:
            say(f"note: the container runs as another user, who cannot read {file}; allow it with `chmod o+r`")
    # Compose reads UTF-8, whatever the locale.
    sys.stdout.buffer.write(document.encode())


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
