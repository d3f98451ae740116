"""The planners and `locate`. Each imports its command when called, to keep the import quick."""

import functools
import os
from collections.abc import Iterable
from typing import Any

from orchestrator.api.arguments import (
    Flows,
    NetworkLike,
    csv_of,
    names,
    network_or_name,
    optional_path,
    source_and_choices,
)
from orchestrator.api.calling import Document, document_of, in_event_loop, plain
from orchestrator.api.keywords import keywords, take
from orchestrator.commands.plan_options import (
    GuardPlanOptions,
    LocateOptions,
    ScheduleOptions,
    SleepOptions,
    SurviveOptions,
)
from orchestrator.runner import registry
from orchestrator.scenarios.choices import LIMITS, NETWORK, SCHEDULE
from topologies.errors import InputError


@keywords(SleepOptions, others=(*NETWORK, *LIMITS))
def plan_sleep(
    network: NetworkLike,
    *,
    flows: Flows | None = None,
    periods: str | Iterable[tuple[float, float]] | None = None,
    **options: Any,
) -> Document:
    """Route the demands on as few links as possible. `options` are the others of `antlab plan sleep`.

    `periods` are pairs of a traffic level and its hours. If there is no plan, the result's `reason` says why.
    """
    from orchestrator.commands.plan_sleep import plan_sleep

    if not (periods is None or isinstance(periods, str)):
        periods = ",".join(":".join(names(period)) for period in periods)
    own = take(SleepOptions, options, periods=periods)
    return plain(plan_sleep(*source_and_choices(network, flows, options), own))


@keywords(ScheduleOptions, others=SCHEDULE)
def plan_schedule(network: NetworkLike, *, flows: Flows | None = None, **options: Any) -> Document:
    """Find which ports can sleep when, while the IGP routes. `options` are the others of `antlab plan schedule`.

    The result's `safe` says whether the schedule keeps the limits, and `broken` which ones it does not.
    """
    from orchestrator.commands.plan_schedule import plan_schedule

    own = take(ScheduleOptions, options)
    return plain(plan_schedule(*source_and_choices(network, flows, options), own))


@keywords(GuardPlanOptions, others=SCHEDULE)
def plan_guard(network: NetworkLike, *, flows: Flows | None = None, **options: Any) -> Document:
    """Choose the links that the guard may switch off. `options` are the others of `antlab plan guard`.

    `out` saves the folder that the routers' agents need.
    """
    from orchestrator.commands.plan_guard import plan_guard

    own = take(GuardPlanOptions, options)
    return plain(plan_guard(*source_and_choices(network, flows, options), own))


@keywords(SurviveOptions)
def plan_survive(physical: NetworkLike, logical: NetworkLike, **options: Any) -> Document:
    """Map the `logical` links onto the `physical` fibres so that a failure parts no routers: `antlab plan survive`."""
    from orchestrator.commands.plan_survive import plan_survive

    layers = network_or_name("physical", physical), network_or_name("logical", logical)
    return plain(plan_survive(*layers, take(SurviveOptions, options)))


@keywords(LocateOptions)
def locate(
    observations: Any = None,
    *,
    routes: Any = None,
    monitors: str | Iterable[Any] | None = None,
    lab: str | None = None,
    broker: str | None = None,
    **options: Any,
) -> Document:
    """Find the faulty links from a file or data frame of `observations`, or by probing the live `lab`."""
    from orchestrator.commands.locate import locate

    lab = lab or os.environ.get("ANTLAB_LAB") or "default"
    if observations is None and in_event_loop() and (record := registry.find(lab)) and record.pid == os.getpid():
        raise InputError(f"lab {lab!r} needs this event loop to answer; use `await asyncio.to_thread(locate, ...)`")
    text, routes_text = csv_of(observations), csv_of(routes)
    file = optional_path("observations", observations if text is None else "observations.csv")
    own = take(
        LocateOptions,
        options,
        routes=optional_path("routes", routes if routes_text is None else "routes.csv"),
        monitors=monitors if monitors is None or isinstance(monitors, str) else names(monitors),
    )
    broker = broker or os.environ.get("ANTLAB_BROKER")
    command = functools.partial(locate, file, own, text=text, routes_text=routes_text, lab=lab, broker=broker)
    return document_of(command, needs_event_loop=observations is None)
