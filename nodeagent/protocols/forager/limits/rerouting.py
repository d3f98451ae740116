"""A plan for taking flows off one link, made of the ways that seekers bring back."""

import math
from collections import defaultdict, deque
from itertools import pairwise

from msgspec.structs import replace

from nodeagent.core.forwarding import Entry, ForwardingTable
from nodeagent.core.messages import Length, Path
from nodeagent.core.port import Port
from nodeagent.protocols.forager.limits.messages import Changes, Direction, Hop, Open, Outcome, Query, Reach, Way
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.tasks import Future
from nodeagent.protocols.forager.moves import Moves
from nodeagent.protocols.forager.plan import Shift


class Rerouting:
    """Finds a new path for one flow after another, each in the room that those before it have left.

    The way found for one flow usually serves the next ones too, so few need a search of their own. `template` says
    which links may be used. The plan is thrown away once it has been carried out or given up.
    """

    def __init__(self, seekers: Seekers, template: Query) -> None:
        self._seekers, self._template = seekers, template
        self.shifts: list[Shift] = []
        # The links that must be opened or woken first, each in the direction in which it was found.
        self.opened: dict[Direction, Hop] = {}
        # No search has been cut short.
        self.sure = True
        # For the searches from now on, as in `Query`.
        self.rank: float | None = None
        self._hops: defaultdict[str, dict[str, Hop]] = defaultdict(dict)
        self._changes: Changes = {name: dict(links) for name, links in template.changes.items()}

    @property
    def changes(self) -> Changes:
        return {name: dict(links) for name, links in self._changes.items()}

    def query(self, target: str) -> Query:
        """A search within what the plan has left, which may use the links that it opens in either direction."""
        opened = (*self.opened, *((b, a) for a, b in self.opened))
        most_openings = max(self._template.most_openings - len(self.links_opened), 0)
        query = replace(self._template, target=target, rank=self.rank)
        return replace(query, changes=self.changes, opened=opened, most_openings=most_openings)

    @property
    def links_opened(self) -> set[frozenset[str]]:
        return {frozenset(link) for link in self.opened}

    async def place(self, entry: Entry, longest: Length) -> bool:
        """Add a new path for the flow of `entry`. False if there is none."""
        flow, rate, old = entry.flow, entry.rate, entry.path
        path = self._from_known_links(old, rate)
        if not path or not longest.admits(len(path) - 1, self._delay_of(path, entry)):
            query = replace(self.query(flow[1]), flow=flow, rate=rate, longest=longest)
            way = self.learn(await self._seekers.explore(flow[0], query, len(old) - 1))
            if not way:
                return False
            path = way.path
        self.add(Shift(flow, rate, old, path))
        return True

    async def shed(
        self, entries: list[Entry], amount: float, most_failures: float = math.inf, *, patience: float = math.inf
    ) -> float:
        """Add new paths for some of `entries`, whose rates add up to `amount`. Returns what is missing of that.

        After `patience` failures, each further one is taken to hold for every flow of over half its rate.
        """
        entries = entries.copy()
        while amount > 0 and entries and most_failures > 0:
            # The smallest flow that is enough disturbs least. If none is, the largest helps most.
            entry = min(entries, key=lambda entry: (entry.rate < amount, abs(entry.rate - amount)))
            entries.remove(entry)
            if await self.place(entry, entry.longest_allowed):
                amount -= entry.rate
            else:
                most_failures, patience = most_failures - 1, patience - 1
                if patience < 0:
                    entries = [other for other in entries if other.rate <= entry.rate / 2]
        return amount

    def start_again(self) -> None:
        """Drop the shifts, once the links have been opened, but keep the ways that are known."""
        self._template = replace(self._template, reach=Reach.OPEN)
        self.shifts, self.opened, self._changes = [], {}, {}

    def add(self, shift: Shift) -> None:
        self.shifts.append(shift)
        before, after = dict.fromkeys(pairwise(shift.old)), dict.fromkeys(pairwise(shift.new))
        for link in before | after:
            if (link in before) != (link in after):
                self._add(link, shift.rate if link in after else -shift.rate)

    def learn(self, outcome: Outcome) -> Way | None:
        self.sure &= outcome.sure or outcome.way is not None
        if way := outcome.way:
            for (a, b), hop in zip(pairwise(way.path), way.hops, strict=True):
                self._hops[a][b] = hop
                if not hop.ready:
                    self.opened[a, b] = hop
        return way

    def overfill(self, link: Direction) -> float:
        """By how much the plan takes a link of a known way past its limit, or for a moment past its capacity.

        The flows of the plan that this one makes room for (the template's changes) leave only in a later turn.
        """
        hop, (net, _) = self._hops[link[0]][link[1]], self._change(link)
        outer_net, outer_joining = self._template.changes.get(link[0], {}).get(link[1], (0.0, 0.0))
        return net - min(hop.room, hop.peak_room - (outer_joining - outer_net))

    def added_power(self, usual_price: float) -> float:
        """An estimate, in which the links that no seeker has priced have the `usual_price`."""
        return sum(
            net * (hop.price if (hop := self._hops[a].get(b)) else usual_price)
            for a, links in self._changes.items()
            for b, (net, _) in links.items()
        )

    async def open_links(self, requests: Requests) -> None:
        opens = [(a, Open(next(requests.numbers), b, max(self._change((a, b))[0], 0.0))) for a, b in self.opened]
        for reply in [requests.ask(*request) for request in opens]:
            await reply

    async def carry_out(self, moves: Moves, bonus: float, most_flows: int | None = None) -> bool:
        """Make the shifts as one move, or as several of `most_flows`, each if it adds less power than `bonus`."""
        size = most_flows or len(self.shifts) or 1
        replies: list[Future[bool]] = []
        for part in (self.shifts[start : start + size] for start in range(0, len(self.shifts), size)):
            replies.append(Future())
            moves.propose_with_bonus(part, replies[-1].set_result, bonus)
        return all([await reply for reply in replies])

    def _change(self, link: Direction) -> tuple[float, float]:
        return self._changes.get(link[0], {}).get(link[1], (0.0, 0.0))

    def _has_room(self, link: Direction, rate: float) -> bool:
        hop, (net, joining) = self._hops[link[0]][link[1]], self._change(link)
        return link not in self._template.avoid and rate <= min(hop.room - net, hop.peak_room - joining)

    def _add(self, link: Direction, rate: float) -> None:
        net, joining = self._change(link)
        self._changes.setdefault(link[0], {})[link[1]] = (net + rate, joining + max(rate, 0.0))

    def _delay_of(self, path: Path, entry: Entry) -> float:
        own = dict(zip(pairwise(entry.path), entry.delays, strict=False))
        return sum(hop.delay if (hop := self._hops[a].get(b)) else own.get((a, b), 0.0) for a, b in pairwise(path))

    def _from_known_links(self, old: Path, rate: float) -> Path:
        """The shortest other path over the flow's own links, and those of the ways so far that have room for it."""
        own = {a: b for a, b in pairwise(old) if (a, b) not in self._template.avoid}
        paths, waiting = {old[0]: old[:1]}, deque(old[:1])
        while waiting and old[-1] not in paths:
            a = waiting.popleft()
            roomy = [b for b in self._hops[a] if self._has_room((a, b), rate)]
            for b in [own[a], *roomy] if a in own else roomy:
                if b not in paths:
                    paths[b] = (*paths[a], b)
                    waiting.append(b)
        path = paths.get(old[-1], ())
        return () if path == old else path


def movable(table: ForwardingTable, port: Port) -> list[Entry]:
    """The flows whose leaving would take load off the port."""
    entries = (table.carrying[flow] for flow in port.flows)
    return [entry for entry in entries if entry.rate and is_confirmed(entry)]


def is_confirmed(entry: Entry) -> bool:
    return entry.path[-1] == entry.flow[1]
