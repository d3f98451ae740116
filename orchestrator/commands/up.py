"""`antlab up`, up to the point where a process is started."""

import asyncio
import math
import os
from typing import Any

from broker.address import Address
from orchestrator.commands.lab_options import UpOptions
from orchestrator.dashboard.access import Access
from orchestrator.engines.live.lab import LiveLab
from orchestrator.model.dataplane import choose_scale
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.runner import registry
from orchestrator.runner.hosting import Plan
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import Scenario, prepare
from orchestrator.scenarios.source import Source
from orchestrator.unix import require_unix
from topologies.errors import InputError
from topologies.quantities import parse_number


def plan_lab(network: str | Source, choices: Choices, options: UpOptions, *, lab: str, broker: str | None) -> Plan:
    """Everything that can be checked without starting the lab is checked here."""
    require_unix()
    scenario = prepare(network, choices)
    patience = parse_number(options.broker_wait, "--broker-wait", most=math.inf)
    registry.check_name(lab)
    remote = options.remote or ()
    for router in remote:
        scenario.network.require_router(router)
    if broker:
        Address.parse(broker)
    if scale := choose_scale(options.dataplane, options.dataplane_scale, scenario.network, scenario.settings):
        from orchestrator.engines.linux.requirements import DATA_PLANE_TOOLS, require_tools

        require_tools(f"--dataplane {options.dataplane}", DATA_PLANE_TOOLS)
        if scenario.igp:
            _check_frr(scenario.igp)
    token = os.environ.get("ANTLAB_DASHBOARD_TOKEN", "")
    return Plan(
        lab=lab,
        scenario=scenario,
        run_chaos=_run_chaos,
        broker=broker,
        broker_patience=patience,
        remote=tuple(scenario.network.adjacency if options.all_remote else remote),
        dashboard=Access.choose(
            options.dashboard_host, options.dashboard_port, token, tuple(options.dashboard_name or ())
        ),
        dataplane_scale=scale,
    )


def _check_frr(igp: IgpSetup) -> None:
    from orchestrator.engines.linux.frr import require_frr

    require_frr("--dataplane frr")
    for name in ("converge", "adjacency", "dead"):
        if getattr(igp, f"{name}_seconds") is not None:
            raise InputError(f"--{name}-seconds is for a modelled IGP, and FRR takes its own time; leave it out")


async def _run_chaos(
    lab: LiveLab, scenario: Scenario, seed: int, duration: float, patience: float, stop: asyncio.Event
) -> Any:
    # Few labs are ever asked for chaos, so none waits at its start for it to load.
    from orchestrator.experiments.chaos.live import run_chaos

    return await run_chaos(lab, scenario, seed, duration, patience, stop)
