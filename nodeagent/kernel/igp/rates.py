"""From the kernel's counters to the rate of the traffic that is offered to each link."""

from collections import deque
from collections.abc import Iterable, Mapping

from nodeagent.kernel.igp.devices import Counts, Device
from nodeagent.kernel.igp.links import Link

SAMPLE_SECONDS = 0.5
# Some drivers fetch their counters from the hardware only every second or two.
_WINDOW_SECONDS = 2.0
# The window begins at a sample, and the latest sample may be as old again.
LAG_SECONDS = _WINDOW_SECONDS + 2 * SAMPLE_SECONDS
# In bits a second. IS-IS's padded hellos make up to 12,000, and BFD at 50 ms with echoes about 32,000.
CHATTER = 64_000.0
_WRAP = 2**32
_FULL_FRAME_BYTES = 1514


class Rates:
    """Means over the last seconds, in bits a second. What was dropped for lack of room counts as if it had been sent.

    A rate below `floor` is the routers' own chatter, and counts as 0.
    """

    def __init__(self, links: Mapping[str, Link], floor: float = CHATTER) -> None:
        self._links, self._floor = links, floor
        self._last: Mapping[str, Device] = {}
        # Each has its time, and for each neighbour the bytes sent and received since the first.
        self._samples: deque[tuple[float, dict[str, tuple[float, float]]]] = deque()

    def add(self, devices: Mapping[str, Device], now: float) -> None:
        samples, totals = self._samples, {}
        for name, link in self._links.items():
            sent, received = samples[-1][1][name] if samples else (0.0, 0.0)
            for each in {*link.ports, *(bundle.interface for bundle in link.bundles)}:
                if (before := self._last.get(each)) and (after := devices.get(each)):
                    out, into, overflow = _offered(before, after)
                    # A bond's counters repeat those of its members, but it may have a queue of its own.
                    sent += overflow + (out if each in link.ports else 0)
                    received += into if each in link.ports else 0
            totals[name] = sent, received
        self._last = devices
        samples.append((now, totals))
        while len(samples) > 2 and samples[1][0] <= now - _WINDOW_SECONDS:
            samples.popleft()

    def of(self, neighbour: str) -> tuple[float, float]:
        """Sent and received. It takes two samples."""
        (start, before), (end, after) = self._samples[0], self._samples[-1]
        pairs = zip(before[neighbour], after[neighbour], strict=True)
        sent, received = (
            rate if (rate := 8 * (new - old) / (end - start)) >= self._floor else 0.0 for old, new in pairs
        )
        return sent, received


def _offered(before: Device, after: Device) -> tuple[float, float, float]:
    """The bytes to send, the bytes that came, and the bytes that the queue had no room for."""
    # Some drivers begin again from 0 when the port goes down or up.
    is_same = (before.number, before.is_up) == (after.number, after.is_up)

    def rises(old: Iterable[int], new: Iterable[int]) -> list[int]:
        return [_rise(a, b, may_wrap=is_same) for a, b in zip(old, new, strict=True)]

    sent, received = Counts(*rises(before.sent, after.sent)), Counts(*rises(before.received, after.received))
    (overflow,) = rises([before.queue_dropped], [after.queue_dropped])
    return (
        sent.bytes + sent.dropped * _mean_size(sent),
        received.bytes + received.dropped * _mean_size(received),
        overflow * _mean_size(sent),
    )


def _rise(old: int, new: int, *, may_wrap: bool) -> int:
    """A counter that falls has been reset, or has only 32 bits. Where it could be either, the larger rise is safe."""
    if new >= old:
        return new - old
    return new + _WRAP - old if may_wrap and _WRAP // 2 <= old < _WRAP else new


def _mean_size(counts: Counts) -> float:
    return counts.bytes / counts.packets if counts.packets else _FULL_FRAME_BYTES
