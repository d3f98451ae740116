"""From what a user calls a network to a `Network` that is ready to run."""

import os
from pathlib import Path

from msgspec.structs import replace

from topologies import catalog, manet, sizing
from topologies.bundles import parse_capacity, split_bundle, with_members, with_values
from topologies.distances import with_delays
from topologies.errors import InputError, did_you_mean, unknown
from topologies.generators import GENERATORS
from topologies.loading.demands import with_traffic
from topologies.model import Network
from topologies.quantities import parse_curve, split_unit
from topologies.readers import formats
from topologies.readers.node_link import from_networkx
from topologies.series import first_step_note
from topologies.traffic import default_traffic, generate
from topologies.weights import with_weights

__all__ = [
    "from_networkx",
    "load_network",
    "prepare_network",
    "read_as_given",
    "read_network",
    "with_capacity",
    "with_link_choices",
]


def load_network(
    name: str,
    *,
    demands: str | None = None,
    traffic: str | None = None,
    power: str | None = None,
    capacity: str | float | None = None,
    seed: int = 1,
    format: str | None = None,
    weights: str | None = None,
    delays: str | None = None,
) -> Network:
    """The network `name`, with the options of the command line applied."""
    network = read_network(name, demands, seed, format)
    network = prepare_network(network, demands=demands, traffic=traffic, power=power, capacity=capacity, seed=seed)
    return with_link_choices(network, weights, delays)


def with_link_choices(network: Network, weights: str | None, delays: str | None) -> Network:
    """`network` with `--weights` and `--delays` applied."""
    if network.radio and (weights is not None or delays is not None):
        raise InputError("--weights and --delays are for links, and a mobile network has only a radio channel")
    network = network if delays is None else with_delays(network, delays)
    return network if weights is None else with_weights(network, weights)


def prepare_network(
    network: Network,
    *,
    demands: str | None = None,
    traffic: str | None = None,
    power: str | None = None,
    capacity: str | float | None = None,
    seed: int = 1,
) -> Network:
    """`network` with the options applied, and with traffic if it has none. `demands` is its file of them, if any."""
    if demands and traffic:
        network = network.noting(f"--traffic {traffic} replaces the demands of {demands}")
    elif demands and not network.demands:
        traffic = "none"
    if network.radio:
        return _prepare_mobile(network, traffic, seed, has_link_options=power is not None or capacity is not None)
    if power is not None:
        curve = parse_curve(power)
        network = replace(network, links=tuple(replace(link, curve=curve) for link in network.links))
    if capacity is not None:
        network = with_capacity(network, capacity)
    if traffic is None and not network.demands:
        traffic = default_traffic(network)
        network = network.noting(f"{network.name} has no demands of its own: using --traffic {traffic}")
    if traffic is not None:
        network = replace(network, demands=generate(network, traffic, seed))
    if capacity is None:
        network = network.noting(*sizing.shortfall(network)) if traffic is None else sizing.fit_traffic(network)
    return sizing.with_line_rates(network)


def _prepare_mobile(network: Network, traffic: str | None, seed: int, *, has_link_options: bool) -> Network:
    if has_link_options:
        raise InputError("--power and --capacity are for links, and a mobile network has only a radio channel")
    if traffic is not None:
        demands = tuple(replace(demand, rate=manet.SOURCE_RATE) for demand in generate(network, traffic, seed))
        network = replace(network, demands=demands)
    elif not network.demands:
        network = replace(network, demands=manet.sessions(network, None, seed))
        network = network.noting(f"{network.name} has no demands of its own: using {len(network.demands)} sources")
    return manet.placed(network, seed)


def with_capacity(network: Network, capacity: str | float) -> Network:
    limit, members = parse_capacity(capacity, network.rate_unit)
    _, of_one_member = split_bundle(str(capacity))
    if split_unit(of_one_member)[1]:
        network = network.with_rate_unit()
    links = tuple(with_values(with_members(link, members), capacity=limit) for link in network.links)
    return replace(network, links=links)


def read_network(
    name: str, demands: str | None = None, seed: int = 1, format: str | None = None, area: int | str | None = None
) -> Network:
    """The network as its source gives it, with no generated traffic. The file `demands` replaces its demands.

    `format` says how to read the network's file, as `--format` does, and `area` is that of `--area`.
    """
    network = _named(name, seed, format, "" if area is None else str(area))
    if area is not None and not network.igp:
        network = network.noting(f"--area is not used, because {network.name} is no link-state database")
    if format and not network.format:
        formats.parse_format(format)
        network = network.noting(f"--format is not used, because {network.name} is not read from a file")
    if demands is None:
        return network
    network, series = with_traffic(network, demands)
    return network.noting(*first_step_note(series))


def read_as_given(
    name: str, demands: str | None = None, format: str | None = None, area: int | str | None = None
) -> Network:
    """What `antlab inspect` shows: `read_network` without the sources that a movement file gets by default."""
    network = read_network(name, demands, format=format, area=area)
    return replace(network, demands=()) if demands is None and manet.has_default_sources(name) else network


def _named(name: str, seed: int, format: str | None, area: str) -> Network:
    # Unlike Path's methods, these answer False for a name that no file could have.
    is_folder = os.path.isdir(name)  # noqa: PTH112
    if os.path.exists(name) and not is_folder:  # noqa: PTH110
        return formats.read_file(Path(name), format, area=area)
    kind, colon, size = name.partition(":")
    if kind == "manet":
        return manet.generate(name, size, seed, lambda path: formats.read_file(path, format))
    if kind in GENERATORS or kind == "flattice":
        if not size:
            raise InputError(f"the generator {kind!r} needs a size, as in {kind}:8")
        if kind in GENERATORS:
            return GENERATORS[kind](size)
        # It loads networkx, which other labs should not wait for.
        from topologies.bridgeless import flattice

        return flattice(size, seed)
    if not colon and (full_name := catalog.find(name)):
        return catalog.load(full_name)
    if is_folder or Path(name).suffix[1:].isalpha() or name.startswith(("/", ".", "~")):
        return formats.read_file(Path(name), format, area=area)
    if colon:
        raise unknown("generator", kind, [*GENERATORS, "flattice", "manet"])
    raise _no_such_network(name)


def _no_such_network(name: str) -> InputError:
    candidates = catalog.names() if "/" in name else [full.partition("/")[2] for full in catalog.names()]
    hint = did_you_mean(name, candidates) or "`antlab catalog` lists the names"
    return InputError(f"unknown network {name!r}; {hint}")
