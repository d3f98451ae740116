"""A lab's data plane, from its start to its end."""

import contextlib
from collections.abc import Iterator

from broker.open_files import raise_open_file_limit
from nodeagent.core.control import DataPlaneConfig
from nodeagent.kernel.errors import DataPlaneError
from orchestrator.engines.linux.namespaces import namespaces, with_host_names
from orchestrator.errors import NotReached
from orchestrator.model.dataplane import DataPlane, bits_per_unit
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.sites import sites_of
from orchestrator.runner import registry
from topologies.model import Network

# For each of FRR's routers: its namespaces, and the pipes to its `ip`.
_FILES_PER_ROUTER, _OTHER_FILES = 12, 1024


@contextlib.contextmanager
def linux_dataplane(lab: str, network: Network, scale: float) -> Iterator[DataPlane]:
    keeper, sites = registry.keeper_name(lab), sites_of(network)
    with namespaces(keeper, with_host_names(sites)) as built:
        yield DataPlane(DataPlaneConfig(keeper, bits_per_unit(network, scale)), scale, sites, built.netem)


@contextlib.contextmanager
def frr_dataplane(lab: str, network: Network, scale: float, setup: IgpSetup) -> Iterator[DataPlane]:
    """It is entered once FRR has converged, so that no agent begins with an alarm."""
    # These load parts of the planners, which other labs should not wait for.
    from orchestrator.engines.linux.frr import frr_network
    from orchestrator.engines.linux.frr_config import FrrLab
    from orchestrator.engines.linux.frr_faults import FrrFaults
    from orchestrator.planning.schedule.runbook.port_costs import igp_costs

    keeper, layout = registry.keeper_name(lab), FrrLab(network, igp_costs(network, setup), hosts=True)
    raise_open_file_limit(_FILES_PER_ROUTER * len(layout.sites) + _OTHER_FILES)
    with contextlib.ExitStack() as stack:
        try:
            routers = stack.enter_context(frr_network(layout, keeper))
            if routers.is_new:
                routers.await_convergence()
        except DataPlaneError as error:
            raise NotReached(str(error)) from None
        config = DataPlaneConfig(keeper, bits_per_unit(network, scale))
        netem = all(attachment.netem for attachment in routers.attachments.values())
        agents = {name: layout.for_agent(name) for name in layout.sites}
        yield DataPlane(config, scale, layout.sites, netem, agents, FrrFaults(routers).follow)
