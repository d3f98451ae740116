"""`run`, `inspect`, `bound`, `compare` and `sweep`. Each imports its command when called, to keep the import quick."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from orchestrator.api.arguments import (
    Flows,
    NetworkLike,
    PathLike,
    checked,
    names,
    optional,
    optional_path,
    source_and_choices,
)
from orchestrator.api.calling import Document, document_of, plain
from orchestrator.api.keywords import keywords, take
from orchestrator.api.protocols import protocols_named
from orchestrator.commands.lab_options import RunOptions
from orchestrator.commands.plan_options import BoundOptions
from orchestrator.scenarios.choices import COMPARISON, NETWORK, READING, SWEEP, Choices
from topologies.errors import InputError

# Names as on the command line, or classes.
Protocols: TypeAlias = str | type | Iterable[str | type] | None
_BUDGET = ("rounds", "duration")


@keywords(RunOptions, others=Choices.__struct_fields__)
def run(
    network: NetworkLike,
    *,
    flows: Flows | None = None,
    broker: str | None = None,
    follow: tuple[Any, Any] | None = None,
    **options: Any,
) -> Document:
    """Run `network` to convergence and return the report. `options` are the others of `antlab run`."""
    from orchestrator.commands.run import run

    if len(ends := names(follow)) not in (0, 2):
        raise InputError(f"follow= takes the two ends of a flow, such as ('A', 'B'), and not {follow!r}")
    own = take(RunOptions, options, follow=tuple(ends) or None)
    with protocols_named(options, "protocol", engine=own.engine):
        source, choices = source_and_choices(network, flows, options)
        return document_of(lambda: run(source, choices, own, broker=broker), needs_event_loop=own.engine != "sim")


@keywords(others=(*READING, "loads", "equipment"))
def inspect(network: NetworkLike, *, flows: Flows | None = None, **options: Any) -> Document:
    """What was read from `network`, and every assumption made. `options` are those of `antlab inspect`."""
    from orchestrator.commands.inspect import inspect

    return plain(inspect(*source_and_choices(network, flows, options)))


@keywords(BoundOptions, others=NETWORK)
def bound(network: NetworkLike, *, flows: Flows | None = None, **options: Any) -> Document:
    """Prove a lower bound on the power of any routing. `options` are the others of `antlab bound`."""
    from orchestrator.commands.bound import bound

    own = take(BoundOptions, options)
    return plain(bound(*source_and_choices(network, flows, options), own))


@keywords(others=(*COMPARISON, *_BUDGET, "protocol"))
def compare(
    network: NetworkLike,
    *,
    flows: Flows | None = None,
    protocols: Protocols = None,
    seeds: int = 5,
    seed: int = 1,
    engine: str = "sim",
    jobs: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Document:
    """Compare protocols over `seeds` seeds from `seed` up. `options` are the others of `antlab compare`."""
    from orchestrator.commands.experiments import compare

    chosen = {"protocols": protocols, "protocol": options.pop("protocol", None)}
    command = functools.partial(
        compare,
        *source_and_choices(network, flows, options),
        seeds=checked("seeds", seeds, int),
        first_seed=checked("seed", seed, int),
        engine=engine,
        jobs=optional("jobs", jobs, int),
        out=optional_path("out", out),
        overwrite=overwrite,
    )
    with _names_of(chosen, engine) as named:
        return document_of(lambda: command(protocols=named), needs_event_loop=engine != "sim")


@keywords(others=(*SWEEP, *_BUDGET, "protocol", "power"))
def sweep(
    networks: NetworkLike | Sequence[NetworkLike] | Mapping[str, NetworkLike],
    *more: NetworkLike,
    out: PathLike,
    flows: Flows | None = None,
    protocols: Protocols = None,
    powers: str | Iterable[str] | None = None,
    seeds: int = 5,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: bool = True,
    **options: Any,
) -> Document:
    """Run a grid of networks, protocols, parameters, curves and seeds into the folder `out`. The same call resumes it.

    A dict of `networks` gives names to graphs and data frames. `options` are the others of `antlab sweep`.
    """
    from orchestrator.commands.experiments import sweep

    chosen = {"protocols": protocols, "protocol": options.pop("protocol", None)}
    curves = names(powers) + names(options.pop("power", None))
    labelled = [*_labelled(networks), *_labelled(more)]
    if not labelled:
        raise InputError("a sweep needs at least one network")
    sources = []
    for label, network in labelled:
        source, choices = source_and_choices(network, flows, options)
        if source.network and label:
            sources.append(dataclasses.replace(source, name=label))
        elif source.network or all(source.name != earlier.name for earlier in sources):
            sources.append(source)
    name, count = Counter(source.name for source in sources).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} networks are called {name!r}; name them, as in sweep({{'old': a, 'new': b}}, ...)")
    with _names_of(chosen) as named:
        return plain(
            sweep(
                sources,
                choices,
                out=Path(checked("out", out, str)),
                protocols=named,
                powers=curves,
                seeds=checked("seeds", seeds, int),
                first_seed=checked("seed", seed, int),
                jobs=optional("jobs", jobs, int),
                scheduler=scheduler,
                figures=checked("figures", figures, bool),
            )
        )


@contextlib.contextmanager
def _names_of(chosen: dict[str, Any], engine: str = "sim") -> Iterator[list[str]]:
    with protocols_named(chosen, *chosen, engine=engine):
        yield [name for given in chosen.values() for name in names(given)]


def _labelled(networks: Any) -> list[tuple[str, NetworkLike]]:
    if isinstance(networks, Mapping):
        return [(str(label), network) for label, network in networks.items()]
    return [("", network) for network in (networks if isinstance(networks, list | tuple) else [networks])]
