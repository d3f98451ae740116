"""Draws a small lab from a seed: its network, traffic, curve, protocol and limits."""

import itertools
import random

from msgspec.structs import replace

from nodeagent.core.protocol import find_protocol
from orchestrator.experiments.chaos.igp_labs import planned_lab, with_capacities
from orchestrator.model.family import family
from orchestrator.model.protocols import check_protocol, is_routed_by_igp
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import Scenario, prepare
from orchestrator.scenarios.source import Source
from topologies.builder import NetworkBuilder
from topologies.equipment_file import with_equipment_table
from topologies.model import Network, Optical, undirected
from topologies.shortest import shortest_paths

_PROTOCOLS = {"forager": 6, "spf": 2, "antnet": 1, "anthocnet": 2, "aodv": 2, "earc": 2, "tsdn": 2}
_CURVES = ("cubic", "cubic", "log", "linear", "poly:5,1,0.1")
_CURVES_IN_WATTS = ("eee", "onoff")
# antnet's ants take hundreds of rounds to come to rest.
_ANTNET_ROUNDS = 60
# In seconds, so that signals overtake each other. With longer ones, a search can outlast the patience.
_UNEQUAL_DELAYS = (0.001, 0.001, 0.001, 0.003, 0.01, 0.03)
_WAKE_SECONDS = (0.0, 0.05, 1.0, 5.0, 5.0, 60.0)


def draw_scenario(seed: int, given: Choices) -> Scenario:
    """Whatever is `given` is not drawn."""
    rng = random.Random(f"{seed} lab")
    protocol = (
        given.protocol
        or ("forager" if given.sleep else None)
        or rng.choices(list(_PROTOCOLS), list(_PROTOCOLS.values()))[0]
    )
    network = _network(rng, f"chaos-{seed}")
    if not given.over and rng.random() < 0.2:
        network = replace(network, optical=_fibres(rng, network))
    check_protocol(protocol)
    if is_routed_by_igp(protocol):
        return _for_igp(rng, network, given.before(Choices(seed=seed)))
    kind = family(protocol)
    controlled = protocol in ("earc", "tsdn")
    power = None if controlled else rng.choice(_CURVES + _CURVES_IN_WATTS)
    # A controller gives no path to a flow that fits nowhere, which the checks would take for a fault.
    capacities = (100_000,) if controlled else (30, 100, 1000) + (() if power in _CURVES_IN_WATTS else (None,) * 4)
    drawn = Choices(
        protocol=protocol,
        seed=seed,
        power=power,
        capacity=rng.choice(capacities),
        hello_interval=rng.choice((0.5, 1.0, 1.0)),
        packet_rate=2.0 if protocol == "spf" and rng.random() < 0.5 else None,
        symmetric=(controlled and rng.random() < 0.3) or None,
        rounds=_ANTNET_ROUNDS if kind == "antnet" else None,
    )
    # A generator of its own leaves the rest of each seed's lab as it is, with limits or without.
    rng = random.Random(f"{seed} limits")
    if given.sleep:
        network, drawn = _for_sleep(rng, network, drawn, given)
        check_protocol(protocol)
        if not find_protocol(protocol).keeps_limits:
            drawn = replace(drawn, protect=None, max_stretch=None, max_added_delay=None)
    elif kind == "forager" and rng.random() < 0.4:
        drawn = _with_limits(rng, replace(drawn, capacity=_capacity(rng, network)))
    rng = random.Random(f"{seed} delays")
    if kind == "forager" and not given.delays and rng.random() < 0.5:
        network = _with_drawn(rng, network, "delay", _UNEQUAL_DELAYS)
    if given.equipment:
        drawn = replace(drawn, power=None)
    return prepare(Source(network.name, network), given.before(drawn))


def _for_sleep(rng: random.Random, network: Network, drawn: Choices, given: Choices) -> tuple[Network, Choices]:
    """Bundles or single links, on equipment or under a curve with standby power."""
    network = _with_drawn(rng, network, "members", rng.choice(((1,), (1, 1, 2, 4), (2, 3, 8))))
    power = rng.choice((None, None, None, "onoff", "onoff", "onoff", "switch", "eee"))
    if not (power or given.power or given.equipment):
        network = _on_equipment(rng, network)
    drawn = replace(drawn, power=power, capacity=_capacity(rng, network), protect=rng.random() < 0.4 or None)
    return network, _with_limits(rng, drawn)


def _for_igp(rng: random.Random, network: Network, given: Choices) -> Scenario:
    """Unequal costs make a link go off in several steps."""
    for attribute, values in (
        ("members", rng.choice(((1, 1, 2, 4), (2, 3, 8)))),
        ("weight", rng.choice(((10.0,), (10.0, 20.0), (1.0, 3.0, 10.0, 25.0)))),
        ("delay", rng.choice((_UNEQUAL_DELAYS[:1], _UNEQUAL_DELAYS))),
        ("keep_awake", (False,) * 9 + (True,)),
    ):
        network = _with_drawn(rng, network, attribute, values)
    network = with_capacities(rng, network)
    return planned_lab(rng, network if given.power or given.equipment else _on_equipment(rng, network), given)


def _on_equipment(rng: random.Random, network: Network) -> Network:
    table = {"base": "nexus-9336", "wake_seconds": rng.choice(_WAKE_SECONDS), "optics_sleep": rng.random() < 0.5}
    return with_equipment_table(replace(network, rate_unit="Gbps"), table, "drawn")


def _with_drawn(rng: random.Random, network: Network, attribute: str, values: tuple[float, ...]) -> Network:
    """Gives both directions of each link one of the `values`."""
    drawn = {pair: {attribute: rng.choice(values)} for pair in network.pairs}
    return replace(network, links=tuple(replace(x, **drawn[undirected(x.source, x.target)]) for x in network.links))


def _capacity(rng: random.Random, network: Network) -> float:
    """Mostly so ample that one link could carry all the traffic, and sometimes tight."""
    total = sum(demand.rate for demand in network.demands)
    return round(total * rng.choice((0.3, 0.6, 1, 1.5, 2, 4, 4, 10, 10)), 2) or 1.0


def _with_limits(rng: random.Random, drawn: Choices) -> Choices:
    utilisation, stretch = rng.choice((None, 0.5, 0.8, 0.8, 1.0)), rng.choice((None, None, None, 1.0, 1.5, 2.0, 3.0))
    added_delay = rng.choice((None, None, None, None, 0.0, 2.0, 20.0))
    return replace(drawn, max_utilisation=utilisation, max_stretch=stretch, max_added_delay=added_delay)


def _network(rng: random.Random, name: str) -> Network:
    """A tree or a chain, with anything from no further links to twice as many."""
    builder, size, chain = NetworkBuilder(name), rng.randint(3, 9), rng.random() < 0.4
    for node in range(size):
        builder.add_node(node, f"r{node}")
    pairs = {(node - 1 if chain else rng.randrange(node), node) for node in range(1, size)}
    pairs.update(rng.choices(list(itertools.combinations(range(size), 2)), k=rng.randint(0, 2 * size)))
    for a, b in sorted(pairs):
        builder.add_link(a, b)
    for a, b in rng.sample(list(itertools.permutations(range(size), 2)), rng.randint(1, 2 * size)):
        builder.add_demand(a, b, rng.choice((1.0, 10.0, round(rng.uniform(0.1, 40), 2))))
    return builder.build()


def _fibres(rng: random.Random, network: Network) -> Optical:
    """A ring of fibres through the routers, so that one cut takes several links."""
    names = rng.sample(list(network.adjacency), len(network.nodes))
    ring = {name: {names[index - 1], names[(index + 1) % len(names)]} for index, name in enumerate(names)}
    fibres = sorted((a, b) for a, others in ring.items() for b in others if a < b)
    paths = shortest_paths(ring, list(network.pairs))
    return Optical("ring", network.nodes, tuple(fibres), tuple(paths[pair] for pair in network.pairs))
