"""What an interface does to packets: its rate, its delay and its loss, as scripts for `tc` and `nft`."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

_FRAME_BYTES = 1514
# A queue holds this much time of traffic. A token bucket needs a burst of a few of the kernel's timer ticks.
_QUEUE_SECONDS, _BURST_SECONDS = 0.05, 0.01
_SLOWEST, _FASTEST = 8_000, 100e9
_UNSHAPED_QUEUE_PACKETS = 100_000
_DRAWS = 1_000_000


class Shape(NamedTuple):
    # In bits a second. None is unlimited.
    rate: float | None
    delay: float
    loss: float


def queue_commands(interface: str, shape: Shape, *, netem: bool) -> Iterator[str]:
    """netem does all three. Without it a token bucket sets the rate, `loss_rules` the loss, and nothing the delay."""
    rate = None if shape.rate is None else round(min(max(shape.rate, _SLOWEST), _FASTEST))
    replace = f"qdisc replace dev {interface} root"
    if netem:
        # The packets that are being delayed count against the limit too.
        waiting = _UNSHAPED_QUEUE_PACKETS if rate is None else rate / 8 * (shape.delay + _QUEUE_SECONDS) / _FRAME_BYTES
        delay, limit = round(shape.delay * 1e6), max(round(waiting), 100)
        yield f"{replace} netem limit {limit} delay {delay}us loss {shape.loss * 100:f}% rate {rate or 0}bit"
    elif rate:
        burst = max(round(rate / 8 * _BURST_SECONDS), 2 * _FRAME_BYTES)
        queue = burst + max(round(rate / 8 * _QUEUE_SECONDS), 8 * _FRAME_BYTES)
        yield f"{replace} tbf rate {rate}bit burst {burst} limit {queue}"


def loss_rules(losses: Mapping[str, float]) -> Iterator[str]:
    """Each end drops what arrives. Dropping on the way out would give the sending program an error."""
    yield "add table ip antlab"
    yield "add chain ip antlab loss { type filter hook prerouting priority raw; }"
    yield "flush chain ip antlab loss"
    for interface, loss in losses.items():
        yield f'add rule ip antlab loss iifname "{interface}" {_drop(loss)}'


def frame_loss_rules(losses: Mapping[str, float]) -> Iterator[str]:
    """The same for every frame, since IS-IS does not travel in IP."""
    yield "add table netdev antlab"
    yield "flush table netdev antlab"
    for interface, loss in losses.items():
        hook = f'type filter hook ingress device "{interface}" priority 0;'
        yield f"add chain netdev antlab from-{interface} {{ {hook} }}"
        yield f"add rule netdev antlab from-{interface} {_drop(loss)}"


def _drop(loss: float) -> str:
    return "drop" if loss >= 1 else f"numgen random mod {_DRAWS} < {min(round(loss * _DRAWS), _DRAWS - 1)} drop"
