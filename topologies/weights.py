"""The links' IGP weights: as a file gives them, and as `--weights` replaces them."""

from collections.abc import Callable

from msgspec.structs import replace

from topologies.distances import with_lengths
from topologies.errors import InputError, unknown
from topologies.link import WeightRule
from topologies.model import Link, Network, naming, undirected

SOME_WEIGHTS = "links with no weight beside others that have one, given 1 as OSPF would give a fast link"

_CHOICES = ("file", "unit", "inverse-capacity", "length")


def with_all_weights(network: Network) -> Network:
    """If some links have a weight, the others get 1."""
    missing = [(link.source, link.target) for link in network.links if link.weight is None]
    if not missing or not any(each.weight for link in network.links for each in (link, *link.cables)):
        return network
    links = tuple(link if link.weight else replace(link, weight=1.0, weight_rule="default") for link in network.links)
    note = naming(f"{SOME_WEIGHTS}: {len(set(map(frozenset, missing)))}", missing)
    return replace(network, links=links).noting(note)


def require_weights(network: Network) -> None:
    """A plan cannot rest on a guess: a cost of 1 among real ones would draw traffic that the link never gets."""
    if not any(link.weight for link in network.links):
        return
    blank = {
        undirected(link.source, link.target)
        for link in network.links
        if link.weight_rule in ("", "default", "automatic")
        and any(not each.weight or each.weight_rule == "default" for each in link.cables or (link,))
    }
    if blank:
        some = naming(f"{len(blank)} link{'s have' if len(blank) > 1 else ' has'} no cost", blank)
        raise InputError(
            f"{network.name}: {some}, though others have one; fill in the cost that the routers use, "
            "or replace all costs with --weights unit, inverse-capacity or length"
        )


def with_weights(network: Network, choice: str) -> Network:
    """What `--weights` does."""
    match choice.lower().replace("_", "-"):
        case "file":
            if not all(link.weight for link in network.links):
                others = ", ".join(_CHOICES[1:])
                raise InputError(f"--weights file needs weights, but {network.name} has none; choose from {others}")
            return network
        case "unit":
            return _weighted(network, "unit", lambda link: 1.0)
        case "inverse-capacity":
            if unlimited := next((link for link in network.links if not link.capacity), None):
                raise InputError(
                    f"--weights inverse-capacity needs every link's capacity, but the one from {unlimited.source!r} to "
                    f"{unlimited.target!r} has none; give it one, or use --capacity"
                )
            largest = max((link.capacity or 0.0 for link in network.links), default=0.0)
            return _weighted(network, "inverse-capacity", lambda link: largest / (link.capacity or largest))
        case "length":
            network = with_lengths(network, "--weights length")
            # A weight of 0 would let traffic go round in a loop.
            least = min([1.0, *(link.length for link in network.links if link.length)])
            if short := [(link.source, link.target) for link in network.links if not link.length]:
                network = network.noting(naming(f"links of length 0 are given the weight {least:g}", short))
            return _weighted(network, "length", lambda link: link.length or least)
    raise unknown("--weights", choice, _CHOICES)


def _weighted(network: Network, rule: WeightRule, weight: Callable[[Link], float]) -> Network:
    links = tuple(replace(link, weight=weight(link), weight_rule=rule) for link in network.links)
    return replace(network, links=links)
