"""Small networks, and simulations of them."""

from hypothesis import strategies as st

from nodeagent.core.control import Settings
from orchestrator.engines.sim.simulation import Simulation
from topologies.builder import NetworkBuilder
from topologies.loading import load_network
from topologies.power import CUBIC


def network_of(links, demands=(), curve=CUBIC, capacity=None):
    """`links` is "AB BC" for one-letter routers, or a list of pairs. `demands` holds (source, target, rate)."""
    pairs = links.split() if isinstance(links, str) else links
    builder = NetworkBuilder("test")
    for name in sorted({end for pair in pairs for end in pair}):
        builder.add_node(name)
    for a, b in pairs:
        builder.add_link(a, b, capacity, curve=curve)
    for demand in demands:
        builder.add_demand(*demand)
    return builder.build()


def bundle_files(folder, costs, flows):
    """Writes links of four members of 100 Gbps, and their traffic. Both are given as {"AB": number}."""
    links, demands = folder / "links.csv", folder / "demands.csv"
    rows = (f"{a},{b},400,4,{cost}\n" for (a, b), cost in costs.items())
    links.write_text("source,target,capacity (Gbps),members,weight\n" + "".join(rows))
    demands.write_text("source,target,rate (Gbps)\n" + "".join(f"{a},{b},{rate}\n" for (a, b), rate in flows.items()))
    return links, demands


def simulate(network, protocol, **settings):
    if isinstance(network, str):
        network = load_network(network)
    return Simulation(network, Settings(protocol=protocol, **settings))


def settled(simulation, timeout=600):
    assert simulation.settle(timeout), "the lab did not settle"
    return simulation.report()


@st.composite
def random_networks(draw, curves=(CUBIC,), most_routers=9):
    """A connected graph, as a random tree with extra links, and some flows on it."""
    names = [chr(ord("A") + i) for i in range(draw(st.integers(3, most_routers)))]
    names = draw(st.permutations(names))
    pairs = st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True).map(tuple)
    tree = [(name, draw(st.sampled_from(names[:i]))) for i, name in enumerate(names) if i]
    links = {tuple(sorted(pair)) for pair in tree + draw(st.lists(pairs, min_size=2, max_size=2 * len(names)))}
    demands = draw(st.dictionaries(pairs, st.floats(0.5, 50), min_size=2, max_size=14))
    return network_of(sorted(links), [(*pair, rate) for pair, rate in demands.items()], draw(st.sampled_from(curves)))
