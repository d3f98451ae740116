"""Joins what ports have counted to the links of a network, and to the traffic that enters and leaves each router."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from topologies.builder import listing
from topologies.cables import IgpLink
from topologies.durations import duration_text
from topologies.loads import Loads
from topologies.model import Pair, naming
from topologies.polls import Flags, Floats, polling_interval
from topologies.port_names import is_bundle, is_management, is_virtual, port_key, without_unit
from topologies.series import Gaps, Times

# A router and the `port_key` of one of its interfaces.
Port = tuple[str, str]
# Indexed by [IN or OUT, MEASURED or ESTIMATED, step], and NaN where it is not known.
Rates = Floats
IN, OUT = 0, 1
MEASURED, ESTIMATED = 0, 1

# Two ends are polled at different moments, and count the headers of frames in different ways.
_AGREEING = 0.1
_OVER_CAPACITY = 1.05
# What a router takes in and what it sends may differ by this share.
_BALANCED = 0.02


class Readings(NamedTuple):
    """What a file gives, by port or by the neighbour that the traffic is exchanged with."""

    times: Times
    ports: Mapping[Port, Rates]
    pairs: Mapping[Pair, Rates]
    # The ports that lead from a router to a neighbour, by the file's own word or by their descriptions.
    towards: Mapping[Pair, Sequence[str]]


def known_ports(links: Iterable[IgpLink]) -> set[Port]:
    """Those of the links, and the ports that their subinterfaces are on."""
    return {
        (router, key)
        for link in links
        for end, router in enumerate(link.ends)
        for name in (link.interfaces[end], *(cable.ports[end] for cable in link.cables))
        for key in (port_key(name), without_unit(port_key(name)))
        if name
    }


def joined(readings: Readings, routers: Sequence[str], links: Sequence[IgpLink]) -> Loads:
    join, times = _Join(readings, links), readings.times
    both = np.array([join.load(link) for link in links]).reshape(2 * len(links), 2, len(times.starts))
    rates = _best(both).T
    entering, leaving, edge_notes = _totals(readings, routers, links, rates, join.used)
    unknown = frozenset(np.flatnonzero(np.isnan(rates).all(axis=1)).tolist())
    notes = (
        *(naming(f"{note}: {len(some)}", some) for note, some in join.concerned.items()),
        *_missing(times, links, rates, np.isnan(both[:, MEASURED].T)),
        *_above_capacity(links, rates),
        *edge_notes,
    )
    return Loads(times, tuple(links), rates, entering, leaving, notes, Gaps(polling_interval(times), unknown, unknown))


def _best(rates: Floats) -> Floats:
    """What was measured, and else the estimate."""
    measured = rates[..., MEASURED, :]
    return np.where(np.isnan(measured), rates[..., ESTIMATED, :], measured)


class _Join:
    """Finds the counters of one link after another, and keeps which ports they were."""

    def __init__(self, readings: Readings, links: Sequence[IgpLink]) -> None:
        self.used = known_ports(links)
        # Each note, with the links that it is about.
        self.concerned: dict[str, list[Pair]] = {}
        self._readings = readings
        self._none = np.full((2, 2, len(readings.times.starts)), np.nan)
        self._between: dict[Pair, list[IgpLink]] = {}
        for link in links:
            self._between.setdefault(link.ends, []).append(link)

    def load(self, link: IgpLink) -> Floats:
        """Indexed by [there or back, MEASURED or ESTIMATED, step]."""
        members = [np.array([self._port(link.ends[end], cable.ports[end]) for cable in link.cables]) for end in (0, 1)]
        # What leaves the first end arrives at the second.
        near, far = self._end(link, 0, members[0])[::-1], self._end(link, 1, members[1])
        if _disagree(near[:, MEASURED], far[:, MEASURED], link.capacity(0, len(link.cables))):
            self._note("links whose two ends disagree, taken at the higher", link)
        load = np.fmax(near, far)
        by_cable = np.fmax(members[0][:, ::-1], members[1])
        load = np.where(np.isnan(load), by_cable.sum(axis=0), load)
        if np.isnan(load).all() and not np.isnan(by_cable).all():
            self._note("bundles in which a member has no counters, so that the sum is not known", link)
        return load

    def _end(self, link: IgpLink, end: int, members: Floats) -> Rates:
        """A bundle's own counter and the sum of its members' measure the same."""
        router, neighbour = link.ends[end], link.ends[1 - end]
        # Where only one member is named, the link goes by that name.
        is_member = any(cable.ports[end] == link.interfaces[end] for cable in link.cables)
        rates: Rates = np.fmax(self._port(router, "" if is_member else link.interfaces[end]), members.sum(axis=0))
        if np.isnan(rates).all() and np.isnan(members).all():
            rates = self._unnamed(link, router, neighbour)
        if (of_pair := self._readings.pairs.get((router, neighbour))) is not None:
            rates = np.fmax(rates, of_pair * self._shares(link, end))
        return rates

    def _port(self, router: str, name: str) -> Rates:
        """A subinterface that has no counters of its own carries at most what its port does."""
        ports, key = self._readings.ports, port_key(name)
        return ports.get((router, key), ports.get((router, without_unit(key)), self._none)) if name else self._none

    def _unnamed(self, link: IgpLink, router: str, neighbour: str) -> Rates:
        """Where the network does not name the ports, the file may say where they lead."""
        found = [key for key in self._readings.towards.get((router, neighbour), ()) if (router, key) not in self.used]
        found = [key for key in found if without_unit(key) == key or without_unit(key) not in found]
        if not found:
            return self._none
        self.used |= {(router, key) for key in found} if link is self._between[link.ends][-1] else set()
        self._note("links whose ports are known only by the neighbour or the description in this file", link)
        bundles, singles = ([key for key in found if is_bundle(key) == wanted] for wanted in (True, False))
        parallel = self._between[link.ends]
        is_complete = len(singles) >= sum(len(each.cables) for each in parallel)
        rates = self._none
        for keys, is_whole in ((bundles, len(bundles) >= len(parallel)), (singles, is_complete)):
            if is_whole:
                rates = np.fmax(rates, np.sum([self._readings.ports[router, key] for key in keys], axis=0))
        return np.asarray(rates * self._shares(link, link.ends.index(router)))

    def _shares(self, link: IgpLink, end: int) -> Floats:
        """Of what this end receives from its neighbour and sends to it. The IGP splits it among the cheapest links."""
        parallel = self._between[link.ends]
        if len(parallel) == 1:
            return np.ones((2, 1, 1))
        self._note("parallel links that share one counter, which is split as the IGP would", link)
        costs = ([each.weights[way] for each in parallel] for way in (1 - end, end))
        shares = [(each[parallel.index(link)] == min(each)) / each.count(min(each)) for each in costs]
        return np.reshape(shares, (2, 1, 1))

    def _note(self, note: str, link: IgpLink) -> None:
        if link.ends not in (some := self.concerned.setdefault(note, []))[-1:]:
            some.append(link.ends)


def _disagree(near: Floats, far: Floats, capacity: float) -> bool:
    """By a little in many steps, or by half in any. Differences that are small beside the link's peak do not count."""
    higher, apart = np.maximum(near, far), abs(near - far)
    compared = ~np.isnan(higher)
    if not compared.any():
        return False
    counts = apart > max(higher[compared].max() / 50, 0.0 if capacity == math.inf else capacity * 1e-5)
    often = (counts & (apart > _AGREEING * higher)).sum(axis=1) > compared.sum(axis=1) / 5
    return bool(often.any() or (counts & (apart > higher / 2)).any())


def _missing(times: Times, links: Sequence[IgpLink], rates: Floats, is_estimate: Flags) -> Iterable[str]:
    unknown = np.isnan(rates)
    never = unknown.all(axis=0)
    if silent := _links_of(links, never):
        yield naming(
            f"links with no counters for one or both directions, whose load is not known: {len(silent)}", silent
        )
    if estimates := int((is_estimate & ~unknown).sum()):
        note = f"missed polls, taken at the higher of the loads before and after: {estimates}"
        yield naming(note, _links_of(links, (is_estimate & ~unknown).any(axis=0)))
    if (steps := (unknown & ~never).any(axis=1)).any():
        seconds, since = float(np.array(times.durations)[steps].sum()), times.label(times.starts[int(steps.argmax())])
        note = f"loads that are not known for {duration_text(seconds)} in all, first at {since}"
        yield naming(note, _links_of(links, unknown.any(axis=0) & ~never))


def _above_capacity(links: Sequence[IgpLink], rates: Floats) -> Iterable[str]:
    capacities = [sum(cable.capacity[way] or math.inf for cable in link.cables) for link in links for way in (0, 1)]
    shares = np.nan_to_num(rates).max(axis=0) / capacities
    if above := _links_of(links, shares > _OVER_CAPACITY):
        yield naming(
            f"loads of up to {shares.max():.3g} times the capacity, which suggests a wrong unit, or running totals "
            "that are not named as such; put the unit in the heading, as in 'rate (bps)' or 'in_octets'",
            above,
        )


def _links_of(links: Sequence[IgpLink], directions: ArrayLike) -> list[Pair]:
    return [link.ends for link, flags in zip(links, np.reshape(directions, (-1, 2)), strict=True) if flags.any()]


def _totals(
    readings: Readings, routers: Sequence[str], links: Sequence[IgpLink], rates: Floats, used: set[Port]
) -> tuple[Floats, Floats, list[str]]:
    """What enters and what leaves at each router whose edge ports are evidently all there, and notes."""
    steps, number = len(rates), {router: at for at, router in enumerate(routers)}
    on_links = np.zeros((len(routers), 2, steps))
    for at, link in enumerate(links):
        for way, (sender, receiver) in enumerate((link.ends, link.ends[::-1])):
            on_links[number[sender], OUT] += rates[:, 2 * at + way]
            on_links[number[receiver], IN] += rates[:, 2 * at + way]
    edges: dict[str, list[str]] = {}
    for router, key in readings.ports:
        if _is_edge((router, key), readings, used):
            edges.setdefault(router, []).append(key)
    totals = np.full((2, steps, len(routers)), np.nan)
    for router, keys in edges.items():
        # Nothing says which edge ports are members of which bundle, so the balance has to.
        choices = (keys, [key for key in keys if not is_bundle(without_unit(key))])
        sums = (_best(np.sum([readings.ports[router, key] for key in some], axis=0)) for some in choices if some)
        fitting = [found for edge in sums if (found := _balanced(edge, on_links[number[router]]))]
        if fitting:
            # The first never leaves traffic out, so it stands unless the second fits far better.
            totals[:, :, number[router]] = fitting[-1][1] if fitting[-1][0] < fitting[0][0] / 2 else fitting[0][1]
    complete = [router for router in edges if not np.isnan(totals[:, :, number[router]]).all()]
    notes = {
        "ports on no link give the totals of these routers, and are taken to be all of their edge ports because they "
        "balance with their links": complete,
        "the ports on no link are not used at these routers, since no balance with their links shows that all are "
        "there": edges.keys() - complete,
    }
    return totals[IN], totals[OUT], [f"{note}: {listing(some)}" for note, some in notes.items() if some]


def _is_edge(port: Port, readings: Readings, used: set[Port]) -> bool:
    """A subinterface counts in place of its port only. Tunnels and VLANs count what real ports have counted."""
    router, key = port
    parent = router, without_unit(key)
    if port in used or is_management(key) or is_virtual(parent[1]):
        return False
    return parent == port or parent not in readings.ports


def _balanced(edge: Floats, on_links: Floats) -> tuple[float, Floats] | None:
    """How much the router's counters are out of balance, and its totals with that added. None if they prove nothing.

    A port that is missing shows only by the difference between its two directions. So the edge ports must explain a
    difference that the links really have, or else any of them might be missing.
    """
    passing, surplus = np.maximum(*(edge + on_links)), on_links[IN] - on_links[OUT]
    rest = abs(surplus + edge[IN] - edge[OUT])
    known = ~np.isnan(rest)
    # Rounding alone leaves about so much.
    unexplained = float(rest[known].sum() + 1e-6 * passing[known].sum())
    if 10 * unexplained >= abs(surplus[known]).sum():
        return None
    return unexplained, np.where(rest <= _BALANCED * passing, edge + rest, np.nan)
