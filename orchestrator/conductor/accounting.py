"""What became of the packets, from the routers' own counts."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass

from nodeagent.core.control import PacketCounts
from nodeagent.core.messages import Message, Packet
from nodeagent.core.packets import longest_delay
from orchestrator.schema.packets import FlowPackets, Packets
from topologies.model import Pair

CONTROL_KINDS = ("ant_hops", "hellos", "signals")


@dataclass(slots=True)
class Tally:
    """The packets of one flow, or of all."""

    sent: int = 0
    delivered: int = 0
    total_delay: float = 0.0
    total_jitter: float = 0.0
    # Pairs of packets that arrived one after the other.
    pairs: int = 0

    def figures(self, delays: Mapping[int, int]) -> FlowPackets:
        """`delays` counts the same packets by their class of delay."""
        # A source that was killed may not have reported its last packets.
        sent = max(self.sent, self.delivered)
        return {
            "sent": sent,
            "delivered": self.delivered,
            "delivery_ratio": _ratio(self.delivered, sent),
            "mean_delay": _ratio(self.total_delay, self.delivered),
            "median_delay": percentile(delays, 0.5),
            "jitter": _ratio(self.total_jitter, self.pairs),
        }


class PacketAccounts:
    """Adds the routers' counts up, across restarts, so that each packet is delivered, dropped or on its way."""

    def __init__(self) -> None:
        # Set by a live lab: packets that left one router and were never heard of again.
        self.vanished = 0
        self.broker_was_lost = False
        # Router → boot → its counts since that boot.
        self._boots: defaultdict[str, dict[int, PacketCounts]] = defaultdict(dict)
        self._running: dict[str, int] = {}
        self._written_off = 0

    def record(self, name: str, boot: int, counts: PacketCounts) -> None:
        self._boots[name][boot] = counts
        self._running[name] = boot

    def keep_only(self, running: Container[str]) -> None:
        self._running = {name: boot for name, boot in self._running.items() if name in running}

    def write_off(self, message: Message) -> None:
        """The engine had this message for, or from, a router that has failed."""
        self._written_off += isinstance(message, Packet) and not message.probe

    @property
    def held(self) -> int:
        return sum(self._boots[name][boot].held for name, boot in self._running.items())

    @property
    def router_was_lost(self) -> bool:
        return sum(map(len, self._boots.values())) > len(self._running)

    def by_flow(self) -> defaultdict[Pair, Tally]:
        tallies: defaultdict[Pair, Tally] = defaultdict(Tally)
        self._add_up(tallies.__getitem__)
        return tallies

    def total(self) -> Tally:
        total = Tally()
        self._add_up(lambda flow: total)
        return total

    def delays(self) -> defaultdict[Pair, Counter[int]]:
        """For each flow, how many packets arrived in each class of delay."""
        flows: defaultdict[Pair, Counter[int]] = defaultdict(Counter)
        for name, counts in self._all():
            for source, classes in counts.delays_from.items():
                flows[source, name].update(dict(classes))
        return flows

    def dropped(self) -> Counter[str]:
        """By cause, without those that have `vanished`."""
        causes: Counter[str] = Counter()
        for _, counts in self._all():
            causes.update(counts.dropped)
            causes["router_failed"] += counts.held
        causes["router_failed"] += self._written_off - self.held
        return +causes

    def figures(self, counters: Counter[str]) -> Packets:
        """The report's `packets`. `counters` are the routers' counts of messages."""
        total, dropped = self.total(), self.dropped()
        total.sent = max(total.sent, total.delivered + dropped.total())
        dropped += Counter(vanished=min(self.vanished, total.sent - total.delivered - dropped.total()))
        delays: Counter[int] = Counter()
        for _, counts in self._all():
            delays.update(dict(counts.delays))
        control = sum(counters[kind] for kind in CONTROL_KINDS)
        return {
            **total.figures(delays),
            "p99_delay": percentile(delays, 0.99),
            "overhead": _ratio(control, total.delivered),
            "control": control,
            "hops": counters["packet_hops"],
            "in_flight": total.sent - total.delivered - dropped.total(),
            "dropped": dropped.total(),
            "drops": dict(sorted(dropped.items())),
        }

    def _all(self) -> Iterator[tuple[str, PacketCounts]]:
        return ((name, counts) for name, boots in self._boots.items() for counts in boots.values())

    def _add_up(self, tally_of: Callable[[Pair], Tally]) -> None:
        for name, counts in self._all():
            for target, sent in counts.sent.items():
                tally_of((name, target)).sent += sent
            for source, arrivals in counts.arrivals.items():
                tally = tally_of((source, name))
                tally.delivered += arrivals.count
                tally.pairs += arrivals.count - 1
                tally.total_delay += arrivals.total_delay
                tally.total_jitter += arrivals.total_jitter


def percentile(delays: Mapping[int, int], share: float) -> float | None:
    """The seconds within which this share of the packets arrived, from their counts by class of delay."""
    left = math.ceil(share * sum(delays.values()))
    for delay_class, count in sorted(delays.items()):
        if (left := left - count) <= 0:
            return round(longest_delay(delay_class), 9)
    return None


def _ratio(part: float, whole: int) -> float | None:
    return round(part / whole, 9) if whole else None
