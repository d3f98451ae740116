"""Where a scenario's network and traffic come from."""

from collections.abc import Callable
from dataclasses import dataclass

from orchestrator.scenarios.choices import Choices
from topologies.loading import read_network
from topologies.loading.demands import with_traffic
from topologies.model import Network
from topologies.readers.traffic_file import Traffic


@dataclass(frozen=True)
class Source:
    """The command line gives only a `name`. A Python program may also hand over parts that it holds in memory."""

    # A catalog name, a generator or a file. With a `network`, it is only what that is called.
    name: str
    network: Network | None = None
    # These stand in for what the choices `demands` and `over` name, which are then only labels.
    add_demands: Callable[[Network, float | None], Traffic] | None = None
    physical: Network | None = None
    # If false, a scenario file that has neither traffic nor a timeline is left without traffic.
    default_traffic: bool = True
    # The text of the table that the choice `loads` names.
    loads: str | None = None
    # Likewise for `inventory`.
    inventory: str | None = None
    # If false, the parameters that a scenario file sets are left out, for a caller that sets each protocol's itself.
    own_parameters: bool = True
    # Router → its file of a guard's plan, for when the choice `plan` names no folder.
    plan_parts: dict[str, bytes] | None = None

    def has_suffix(self, suffix: str) -> bool:
        return self.network is None and self.name.lower().endswith(suffix)

    def read(self, seed: int, format: str | None, area: int | str | None = None) -> Network:
        return self.network or read_network(self.name, None, seed, format, area)

    def with_inventory(self, network: Network, choices: Choices) -> Network:
        if choices.inventory is None:
            return network
        # Other networks should not wait for it to load.
        from topologies.loading.inventory import with_inventory_table

        return with_inventory_table(network, choices.inventory, self.inventory)

    def with_traffic(self, network: Network, choices: Choices) -> Traffic:
        """`network` with the traffic of `choices.demands`, if there is any."""
        if not choices.demands:
            return Traffic(network)
        step = choices.step_seconds()
        return self.add_demands(network, step) if self.add_demands else with_traffic(network, choices.demands, step)


def as_source(network: str | Source) -> Source:
    return Source(network) if isinstance(network, str) else network
