"""One router's part of a plan, as `antlab plan guard` saves it. docs/guard.md explains the idea.

The plan's links go off one at a time, in a fixed order. At *stage* s, the first s of them carry no traffic.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

VERSION = 1
DEFAULT_UTILISATION = 0.8

Rate = Annotated[float, Meta(ge=0, le=1e40)]
_Seconds = Annotated[float, Meta(ge=0, le=1e9)]
_Count = Annotated[int, Meta(ge=0, le=1_000_000)]
_Cost = Annotated[int, Meta(ge=1, lt=2**24)]


class Term(Struct, frozen=True, array_like=True, omit_defaults=True):
    """A factor times what `router` sends to `neighbour`, or with `inbound` what it receives from there."""

    router: str
    neighbour: str
    factor: Rate
    inbound: bool = False


class Bound(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """In some case, a port sends at most the sum of these terms, whatever the traffic matrix is."""

    terms: tuple[Term, ...]
    # What has failed in that case, in words. The load may then reach 100%, and not only the limit.
    failure: str = ""
    # How many of the port's own members the failure takes. With one member awake the link fails instead, which the
    # bounds of other ports cover.
    lost: _Count = 0
    # The port carries no more in that case than it would with no link off, so all its members are always enough.
    as_today: bool = False


class Needs(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A port needs the members that keep each bound, and no fewer than `fewest`."""

    bounds: tuple[Bound, ...] = ()
    fewest: _Count = 1


class StageNeeds(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """What a port needs beyond its own load. Each term is a load as it is measured at this stage."""

    # To stay at this stage. Only a reserve has bounds here.
    stay: Needs = Needs()
    # While the next link is drained, at each of its costs, and afterwards.
    next: Needs = Needs()
    # When all the links that are off come back.
    back: Needs = Needs()


class Interface(Struct, frozen=True, forbid_unknown_fields=True):
    """One of the IGP's interfaces on a real router. A name is empty if the network's file does not give it."""

    name: str
    cost: _Cost
    # The ports of its members. With n members awake, they are the first n.
    members: tuple[str, ...]


class PortPlan(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The link to one neighbour. With several `interfaces` it is parallel links of the IGP, which all stay awake."""

    members: Annotated[int, Meta(ge=1)]
    # Of all members together, in the network's unit. None is unlimited.
    capacity: Rate | None
    cost: _Cost
    interfaces: tuple[Interface, ...] = ()
    # False if the neighbour is a shared segment, where nobody could agree to a change. The port then stays awake.
    has_agent: bool = True
    # The stage from which the link is off, or 0. Its cost at this end rises through `draining_costs` before that.
    off_from: _Count = 0
    draining_costs: tuple[_Cost, ...] = ()
    # One for each stage, from 0 on.
    stages: tuple[StageNeeds, ...] = ()

    def at(self, stage: int) -> StageNeeds:
        return self.stages[stage] if stage < len(self.stages) else StageNeeds()


class RouterPlan(Struct, frozen=True, forbid_unknown_fields=True):
    """With its defaults it is the plan of a lab that has none, which only trims bundles."""

    version: Literal[1] = 1
    # The same in all the files of one plan. Agents with different ones do not trust each other.
    id: str = ""
    router: str = ""
    # How many routers have an agent, and how many links may go off.
    agents: _Count = 0
    last_stage: _Count = 0
    max_utilisation: Annotated[float, Meta(gt=0, le=1)] = DEFAULT_UTILISATION
    reserve: bool = False
    # The periods in which ports may sleep, in seconds since midnight in `timezone`. With none, they always may.
    hours: tuple[tuple[_Seconds, _Seconds], ...] = ()
    timezone: str = ""
    igp: Literal["ospf", "isis"] = "ospf"
    # Whether the router passes nothing on, by `max-metric` or the overload bit.
    overloaded: bool = False
    # The most that the IGP takes to bring a new cost into force everywhere, and to accept a link that has woken.
    converge_seconds: _Seconds = 10.0
    adjacency_seconds: _Seconds = 60.0
    # The bits a second that one unit of rate stands for, or None if the network has no unit.
    bits_per_unit: Rate | None = None
    # By neighbour.
    ports: dict[str, PortPlan] = {}
    # Of all else in a saved file. With a lost bound or a changed digit it would still be a plan, but not a safe one.
    checksum: str = ""

    def port(self, neighbour: str) -> PortPlan:
        return self.ports.get(neighbour, _UNPLANNED)


_UNPLANNED = PortPlan(members=1, capacity=None, cost=1)
