"""The command that writes a lab as a compose file."""

import stat
import sys
from pathlib import Path
from typing import Annotated

import typer

from nodeagent.control import Settings
from orchestrator.cli import options
from orchestrator.cli.talking import say

app = typer.Typer()
_PANEL = "Start and stop"
_DEFAULTS = Settings()


@app.command(rich_help_panel=_PANEL)
def compose(
    network: options.Network = options.DEFAULT_NETWORK,
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="antlab's checkout, for a file that is saved outside it."),
    ] = None,
    traffic: options.Traffic = None,
    power: options.Power = None,
    capacity: options.Capacity = None,
    protocol: options.Protocol = _DEFAULTS.protocol,
    seed: options.Seed = _DEFAULTS.seed,
    hello_interval: options.HelloInterval = _DEFAULTS.hello_interval,
    round_interval: options.RoundInterval = _DEFAULTS.round_interval,
) -> None:
    """Print a compose file with one container for each router."""
    from orchestrator.lab.compose import compose_file, find_source, mount_files
    from orchestrator.lab.conductor import check_settings
    from topologies.loading import load_network

    loaded = load_network(network, traffic=traffic, power=power, capacity=capacity, seed=seed)
    settings = Settings(protocol, seed, hello_interval, round_interval)
    check_settings(settings)
    given = {"traffic": traffic, "power": power, "capacity": capacity} | {
        name: value
        for name in settings.__struct_fields__
        if (value := getattr(settings, name)) != getattr(_DEFAULTS, name)
    }
    flags = [word for name, value in given.items() if value is not None for word in (_flag(name), str(value))]
    arguments, mounts = mount_files([network, *flags], [network])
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
