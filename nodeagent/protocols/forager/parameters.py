"""What a user may set of `forager`. docs/protocols.md measures what each switch is worth."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from nodeagent.core.parameters import Parameters, Positive, Share

_Count = Annotated[int, Meta(ge=1, le=10_000)]


class Level(NamedTuple):
    """What a value of `effort` multiplies."""

    coarseness: float = 1.0
    large_bend_share: float = 1.0
    annealing_rounds: float = 1.0
    last_heat: float = 1.0
    price_change: float = 1.0
    scouts: int = 1
    # Moves that overlap are quoted for the worst case, which uses up the credit that a long annealing needs.
    round_time: float = 1.0
    # Not a factor: so many scouts follow the annealing, to find what the pheromone is too coarse to show.
    last_scouts: int = 0
    # Nor is this: a network above this size gets the heat of one that has it.
    largest_size: float = 1.0


LEVELS = {
    "normal": Level(),
    "thorough": Level(
        coarseness=0.3,
        large_bend_share=0.7,
        annealing_rounds=5,
        last_heat=0.3,
        price_change=0.5,
        scouts=3,
        round_time=3,
        last_scouts=12,
        largest_size=0.25,
    ),
}


class ForagerParameters(Parameters):
    """How hard to search, a switch for each mechanism, and the numbers that trade power against messages."""

    effort: Annotated[Literal["normal", "thorough"], "A thorough search takes longer and ends lower."] = "normal"

    pheromone: Annotated[bool, "Diffuse prices. Without them, scouts steer by hop counts."] = True
    inspectors: Annotated[bool, "Search by inspectors and claims. Without them, scouts do it all."] = True
    group_scouts: Annotated[bool, "On a concave curve, move the flows that share links together."] = True
    goodness: Annotated[bool, "Draw some of the scouts' turns from the goodness tables."] = True
    annealing: Annotated[bool, "Let large flows and groups make moves that add a little power at first."] = True
    large_first: Annotated[bool, "Let small new flows wait until the large ones have moved."] = True
    pacing: Annotated[bool, "Spread a round's ants over the time of several adverts."] = True
    back_off: Annotated[bool, "Send fewer ants at a time when moves get in each other's way."] = True
    alerts: Annotated[bool, "Wake a resting flow when a link of its path gets dearer."] = True
    restarts: Annotated[bool, "On a concave curve, search afresh when a link or a large flow changes."] = True
    local_repair: Annotated[bool, "Let the router before a break lead the paths round it."] = True

    least_saving: Annotated[Share, "The share of a typical flow's power that a detour must promise to save."] = 0.01
    price_change: Annotated[Positive, "The share by which a price must change to be advertised."] = 0.04
    heat: Annotated[Share, "The share of its links' bends that the first moves of a large flow or a group may add."] = (
        0.3
    )
    annealing_rounds: Annotated[_Count, "The rounds in which the heat falls to 0, among 100 routers or more."] = 9
    scouts_before_rest: Annotated[
        _Count, "A flow rests after so many scouts without a move, or half as many after its groups' annealing."
    ] = 20
