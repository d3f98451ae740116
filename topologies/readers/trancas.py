"""The `.topo` and `.traffic` files of the Trancas simulator."""

from collections.abc import Iterator
from pathlib import Path

from msgspec import Struct

from topologies.builder import NetworkBuilder, clean_name
from topologies.decoding import Source, opened
from topologies.errors import InputError
from topologies.model import Network, Pair
from topologies.power import CUBIC
from topologies.quantities import parse_count, polynomial


class Add(Struct, frozen=True):
    """`a` or `A`: `rate` more traffic from `source` to `target`."""

    source: str
    target: str
    rate: float


class Remove(Struct, frozen=True):
    """`R`: `rate` less traffic, which leaves `remaining`. At 0 the flow is gone."""

    source: str
    target: str
    rate: float
    remaining: float


class Rounds(Struct, frozen=True):
    count: int


class Seed(Struct, frozen=True):
    value: int


Step = Add | Remove | Rounds | Seed

_ROUNDING = 1e-9
_USAGE = "a or A SOURCE TARGET RATE, R SOURCE TARGET [RATE], T ROUNDS, S SEED, C, L or O"


def read(source: Source) -> Network:
    """Each line is `A B capacity a0 a1 a2 ...`, where a capacity of 0 is unlimited."""
    builder = NetworkBuilder(source.path.name)
    for words in source.words():
        if len(words) < 2:
            raise InputError(f"a link is written 'A B capacity a0 a1 ...', not {words[0]!r}")
        capacity = builder.rate(words[2], "the capacity") if words[2:] else 0
        a, b = builder.mention(words[0]), builder.mention(words[1])
        if not words[3:]:
            builder.count("links with no power coefficients, taken as cubic", link=(a, b))
        curve = polynomial(words[3:]) if words[3:] else CUBIC
        builder.add_link(a, b, capacity or None, curve=curve)
    source.line = 0
    return builder.build()


def read_script(path: str | Path, network: Network, notes: list[str]) -> list[Step]:
    """The steps of a `.traffic` file. Routers are checked against `network`, and assumptions are added to `notes`."""
    with opened(path) as source:
        builder = NetworkBuilder(source.path.name, network.rate_unit)
        steps = []
        for step in _steps(source, builder, {}):
            if isinstance(step, Add):
                network.require_router(step.source)
                network.require_router(step.target)
            steps.append(step)
    notes.extend(f"{source.path.name}: {note}" for note in source.notes)
    return steps


def read_demands(source: Source, builder: NetworkBuilder) -> None:
    """The traffic that is there when the script ends."""
    rates: dict[Pair, float] = {}
    for step in _steps(source, builder, rates):
        if isinstance(step, Add):
            builder.require(step.source, step.target)
        else:
            builder.note("only the traffic at the end of the script is used, not its rounds and seeds")
    for (a, b), rate in rates.items():
        builder.add_demand(a, b, rate)


def _steps(source: Source, builder: NetworkBuilder, rates: dict[Pair, float]) -> Iterator[Step]:
    """Keeps `rates` at the traffic after each step."""
    printing = cheapest = empty = 0
    for words in source.words():
        match words:
            case ["a" | "A", a, b, written]:
                pair, rate = (clean_name(a), clean_name(b)), builder.rate(written, "the rate")
                if pair[0] == pair[1] or not rate:
                    empty += 1
                    continue
                cheapest += words[0] == "A"
                rates[pair] = rates.get(pair, 0.0) + rate
                yield Add(*pair, rate)
            case ["R" | "r", a, b, *amount] if len(amount) <= 1:
                pair = clean_name(a), clean_name(b)
                yield _remove(rates, pair, builder.rate(amount[0], "the rate") if amount else None)
            case ["T" | "t", count] | ["T" | "t", count, _]:
                yield Rounds(parse_count(count, "the number of rounds", least=0, most=10**9))
            case ["S" | "s", seed]:
                yield Seed(parse_count(seed, "the seed", least=0, most=2**53))
            case ["C" | "c" | "L" | "l" | "O" | "o", *ends] if len(ends) <= 2:
                printing += 1
            case _:
                raise InputError(f"{' '.join(words)!r} is not a Trancas command; they are {_USAGE}")
    quirks = {
        "print commands (C, L, O) skipped": printing,
        "flows added with A, which start on the shortest path here and not on the cheapest": cheapest,
        "flows of rate 0 or from a router to itself left out": empty,
    }
    source.notes.extend(f"{quirk}: {count}" for quirk, count in quirks.items() if count)


def _remove(rates: dict[Pair, float], pair: Pair, rate: float | None) -> Remove:
    present = rates.pop(pair, 0.0)
    rate = present if rate is None else rate
    if not present or rate > present * (1 + _ROUNDING):
        raise InputError(f"cannot remove that traffic: {present:g} flows from {pair[0]!r} to {pair[1]!r} at this point")
    if rate < present * (1 - _ROUNDING):
        rates[pair] = present - rate
    return Remove(*pair, rate, rates.get(pair, 0.0))
