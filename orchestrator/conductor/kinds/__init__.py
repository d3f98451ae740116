"""The kinds of lab, and which of them a network and its settings call for."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from nodeagent.core.control import FrrConfig, Settings
from nodeagent.core.protocol import find_protocol
from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.kind import Lab, LabKind
from orchestrator.conductor.kinds.central import CentralLab
from orchestrator.conductor.kinds.packets import PacketLab
from orchestrator.conductor.kinds.radio import RadioLab
from orchestrator.conductor.kinds.rates import RateLab
from orchestrator.conductor.kinds.sleeping import SleepLab
from orchestrator.model.expectations import Expect
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.protocols import check_protocol, controller_name, is_routed_by_igp, packet_config
from orchestrator.model.settings import check_settings
from orchestrator.model.timeline import Step
from orchestrator.model.world import World
from topologies.model import Network
from topologies.series import Times


def make_conductor(
    network: Network,
    settings: Settings,
    now: float,
    timeline: Sequence[Step] = (),
    expect: Expect | None = None,
    first_revision: int = 1,
    times: Times | None = None,
    igp: IgpSetup | None = None,
    frr: Mapping[str, FrrConfig] | None = None,
) -> Conductor:
    check_protocol(settings.protocol)
    check_settings(settings)
    kind: Callable[[World, Lab], LabKind]
    if is_routed_by_igp(settings.protocol):
        # It loads parts of the planners, which other labs should not wait for.
        from orchestrator.conductor.kinds.frr import FrrIgpLab
        from orchestrator.conductor.kinds.igp import IgpLab

        igp = igp or IgpSetup()
        world = World(network, igp.completed(settings), routed_by_igp=True)
        kind = partial(partial(FrrIgpLab, routers=frr) if frr else IgpLab, setup=igp, times=times)
    else:
        world, kind = World(network, settings), _kind_of(network, settings)
    return Conductor(world, kind, now, timeline, expect, first_revision, times)


def _kind_of(network: Network, settings: Settings) -> Callable[[World, Lab], LabKind]:
    if packet_config(network, settings):
        return RadioLab if network.radio else PacketLab
    if controller_name(settings.protocol):
        return CentralLab
    return SleepLab if settings.sleep and find_protocol(settings.protocol).can_sleep else RateLab
