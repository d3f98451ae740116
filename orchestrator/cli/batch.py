"""Commands that need no running lab."""

import sys
from typing import Annotated, Literal

import typer

from nodeagent.control import Settings
from orchestrator.cli import options, text
from orchestrator.cli.observation import print_report
from orchestrator.cli.talking import print_json, say
from topologies.errors import InputError, did_you_mean

app = typer.Typer()
_PANEL = "Batch work"
_DEFAULTS = Settings()
_LISTED_IN_FULL = ("sndlib/", "topozoo/", "backbone/")


@app.command(rich_help_panel=_PANEL)
def run(
    network: options.Network,
    engine: Annotated[
        Literal["sim", "mqtt"],
        typer.Option(help="One process in virtual time, or a process for each router."),
    ] = "sim",
    rounds: Annotated[int | None, typer.Option(metavar="N", help="Stop after at most N ants for each flow.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after at most S seconds.")] = None,
    json: options.Json = False,
    traffic: options.Traffic = None,
    power: options.Power = None,
    capacity: options.Capacity = None,
    protocol: options.Protocol = _DEFAULTS.protocol,
    seed: options.Seed = _DEFAULTS.seed,
    hello_interval: options.HelloInterval = _DEFAULTS.hello_interval,
    round_interval: options.RoundInterval = _DEFAULTS.round_interval,
    broker: options.Broker = None,
) -> None:
    """Run a network to convergence, and report."""
    from orchestrator.lab.running import run_to_end
    from topologies.loading import load_network

    loaded = load_network(network, traffic=traffic, power=power, capacity=capacity, seed=seed)
    settings = Settings(protocol, seed, hello_interval, round_interval, most_rounds=rounds)
    report = run_to_end(loaded, settings, engine=engine, duration=duration, broker=broker, progress=sys.stderr)
    for note in loaded.notes:
        say(f"note: {note}")
    print_report(report, json)


@app.command(rich_help_panel=_PANEL)
def catalog(
    pattern: Annotated[str, typer.Argument(metavar="[TEXT]", help="List only the names that hold this.")] = "",
    json: options.Json = False,
) -> None:
    """List the networks that can be named."""
    from topologies import catalog

    names = [name for name in catalog.names() if pattern.casefold() in name.casefold()]
    if not names:
        hint = did_you_mean(pattern, (name.partition("/")[2] for name in catalog.names()))
        raise InputError(f"no catalog name holds {pattern!r}" + (f"; {hint}" if hint else ""))
    listed = names if json or pattern else [name for name in names if name.startswith(_LISTED_IN_FULL)]
    rows = [{"name": name, **catalog.size(name)} for name in listed]
    if json:
        print_json({"networks": rows})
        return
    print(text.table(("name", "routers", "links", "demands"), (list(row.values()) for row in rows)))
    if not pattern:
        print(f"\n{len(names) - len(listed)} more: `antlab catalog gabriel`, `antlab catalog caida`.")
        print("Generators: ring:N, grid:ROWSxCOLUMNS, lattice:N.")
