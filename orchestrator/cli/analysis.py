"""Commands that judge protocols: against a bound, against each other, and over a grid."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from msgspec.structs import replace

from orchestrator.cli import options
from orchestrator.cli.output import conclude, say, stopping_at_ctrl_c
from orchestrator.commands.plan_options import BoundOptions
from orchestrator.errors import NotReached, NotSaved
from orchestrator.scenarios.choices import COMPARISON, NETWORK, SWEEP, Choices
from orchestrator.text.parameters import label_of

app = typer.Typer()
_PANEL = "Batch work"

Protocols = Annotated[
    list[str] | None,
    typer.Option(
        "--protocols",
        "--protocol",
        metavar="A,B",
        help="Which protocols, the baseline igp, or the schedules hypnos, best and trim. Repeatable.",
    ),
]
Seeds = Annotated[int, typer.Option(metavar="N", help="How many seeds.")]
FirstSeed = Annotated[int, typer.Option(metavar="N", help="The first seed.")]
Rounds = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Each run's most ants for each flow: 1000, unless it forwards packets or a scenario ends it."
    ),
]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop each run after at most S seconds.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="How many runs at once; by default, one for each core.")]


@app.command(rich_help_panel=_PANEL)
@options.gathering(*NETWORK)
def bound(network: options.Network, own: BoundOptions, json: options.Json = False, *, choices: Choices) -> None:
    """Prove a lower bound on the power of any routing."""
    from orchestrator.commands.bound import bound
    from orchestrator.text import experiments

    with stopping_at_ctrl_c():
        document = bound(network, choices, own)
        conclude(document, json, experiments.bound(document))
        if document["infeasible"]:
            raise NotReached("no routing fits the capacities; raise --capacity or lower the traffic")
        if own.exact and not document["optimal"]:
            hint = "; a longer --time-limit may prove it" if document["timed_out"] else ""
            raise NotReached(f"the optimum is not proved, but the bound holds{hint}")


@app.command(rich_help_panel=_PANEL)
@options.gathering(*COMPARISON)
def compare(
    network: options.Network,
    protocols: Protocols = None,
    seeds: Seeds = 5,
    seed: FirstSeed = 1,
    rounds: Rounds = None,
    duration: Duration = None,
    engine: Annotated[
        Literal["sim", "mqtt"], typer.Option(help="Virtual time on all cores, or one live lab after another.")
    ] = "sim",
    jobs: Jobs = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save a page, figures, JSON and CSV here.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a comparison that is saved there.")] = False,
    json: options.Json = False,
    *,
    choices: Choices,
) -> None:
    """Compare protocols over seeds, with 95% intervals.

    By default: spf, antnet and forager. On a mobile network, or with a packet rate: spf, aodv and anthocnet.
    With --sleep: spf, igp and forager, or for a series on equipment forager, hypnos, best and igp.
    """
    from orchestrator.commands.experiments import compare
    from orchestrator.text import experiments

    try:
        document = compare(
            network,
            replace(choices, rounds=rounds, duration=duration),
            protocols=protocols or (),
            seeds=seeds,
            first_seed=seed,
            engine=engine,
            jobs=jobs,
            out=out,
            overwrite=overwrite,
            progress=sys.stderr,
        )
    except NotSaved as error:
        conclude(error.report, json, experiments.comparison(error.report))
        raise
    if out:
        say(f"Saved in {out}; open comparison.html there.")
    conclude(document, json, experiments.comparison(document))


@app.command(rich_help_panel=_PANEL)
@options.gathering(*SWEEP)
def sweep(
    networks: Annotated[list[str], typer.Argument(metavar="NETWORK...", help="Names, generators or files.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or this sweep's own to resume it.")],
    protocols: Protocols = None,
    powers: Annotated[
        list[str] | None,
        typer.Option("--powers", "--power", metavar="A,B", help="Which curves; by default, each network's own."),
    ] = None,
    seeds: Seeds = 5,
    seed: FirstSeed = 1,
    rounds: Rounds = None,
    duration: Duration = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    figures: Annotated[bool, typer.Option(help="Draw the protocols together, in the folder's figures/.")] = True,
    json: options.Json = False,
    *,
    choices: Choices,
) -> None:
    """Run a grid of networks, protocols, parameters, curves and seeds. The same command resumes it.

    The default protocol is forager, or anthocnet if a network is mobile.
    """
    from orchestrator.commands.experiments import sweep
    from orchestrator.text import experiments

    try:
        document = sweep(
            list(dict.fromkeys(networks)),
            replace(choices, rounds=rounds, duration=duration),
            out=out,
            protocols=protocols or (),
            powers=powers or (),
            seeds=seeds,
            first_seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            figures=figures,
            progress=sys.stderr,
        )
    except KeyboardInterrupt:
        say("Interrupted. The finished runs are kept, and the same command resumes.")
        raise
    conclude(document, json, experiments.sweep(document))
    if failed := document["failed"]:
        place = ", ".join(filter(None, (failed[0]["network"], failed[0]["curve"], label_of(failed[0]))))
        first = f"{place}, seed {failed[0]['seed']}: {failed[0]['cause']}"
        raise NotReached(f"{len(failed)} runs failed, and the same command tries them again. The first: {first}")
