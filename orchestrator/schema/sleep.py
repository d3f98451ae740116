"""What a report says of ports asleep, of limits, and of a series that the lab has played."""

from typing import NotRequired, TypedDict

from orchestrator.schema import schedule

# A series that loses more than this share of its traffic, beyond what it would with all awake, has saved nothing.
MOST_LOST_FOR_A_SAVING = 0.01


class Optics(TypedDict, total=False):
    """A report's or a plan's power on real equipment. Without equipment they are null."""

    # With [equipment](power.md#equipment): `power` and `saving`, if sleeping ports' optics go off or stay on
    power_optics_off: float | None
    power_optics_on: float | None  # Likewise
    saving_optics_off: float | None  # Likewise
    saving_optics_on: float | None  # Likewise


class Members(TypedDict, total=False):
    """What a link adds under `--sleep`."""

    # Under `--sleep`: the members that can carry traffic, and those that draw power but carry nothing yet
    awake_members: int
    waking_members: int  # Likewise


class Sleep(TypedDict):
    """The ports of a lab under `--sleep`."""

    links: int  # The links that work, each counted once, and those with no member awake
    links_asleep: int  # Likewise
    members: int  # The members of those links: all, the sleeping and the waking
    members_asleep: int  # Likewise
    members_waking: int  # Likewise
    changes: int  # How often a working link's number of awake members has changed since the start
    traffic_lost: float  # Since the start, on overloaded links or for want of a route, as rate × seconds
    throughput_lost: float  # The same as a share of the reachable traffic
    waiting: bool  # Whether a port is waking, or a router's timer is running after which one may sleep or wake


class IgpModel(TypedDict):
    """The times of a modelled IGP, in seconds of the day's clock."""

    converge: float  # From a change of a cost or an adjacency until all routers forward by it
    adjacency: float  # From when a link works again until the IGP has its neighbour
    dead: float  # From a silent failure until the IGP gives the neighbour up
    lag: float  # From a change in the traffic until the counters show it


class Igp(TypedDict):
    """A lab in which the IGP routes."""

    plan: str | None  # The `id` of its plan, if it has one
    drained: int  # The links that are awake, and whose cost has been raised at either end
    converging: bool  # Whether the routes, the adjacencies or the counters have yet to follow a change
    # Whether nothing is under way, and the routers wait only for timers of over 30 s. `wait` then returns
    resting: bool
    model: NotRequired[IgpModel]  # The seconds that it takes to `converge`, for an `adjacency`, to be `dead`, to `lag`


class Limit(TypedDict):
    """Whether the routers keep, at this moment, to one limit that they were given."""

    limit: str  # `max_utilisation`, `max_stretch`, `max_added_delay` or `protect`
    value: float | bool  # What was asked for
    met: bool  # Whether it holds now
    # The highest load, as a share of the awake capacity; the highest ratio of a path's hops to the fewest over the
    # working links, asleep or not; the most milliseconds added to a flow; or how many awake links have a way round
    # only over sleeping ones
    measured: float
    link: NotRequired[list[str] | None]  # For `max_utilisation`: the fullest
    flow: NotRequired[list[str] | None]  # For `max_stretch` and `max_added_delay`: the worst
    links: NotRequired[list[list[str]]]  # For `protect`: those that are counted
    excused: NotRequired[list[list[str]]]  # For `protect`: the links with no way round at all


class PlayedStep(schedule.Step):
    """One step of a series. Its `awake` and its utilisations are the state at its end."""

    peak_utilisation: float  # The highest at any moment of the step
    all_awake_utilisation: float  # `utilisation` under `igp` with everything awake
    changes: int  # Within the step
    throughput_lost: float  # Within the step


class Steps(TypedDict, total=False):
    """What a live view leaves out of a series."""

    steps: list[PlayedStep]  # Each step so far


class Series(schedule.Totals, Steps):
    """What a lab has added up while it played a series."""

    complete: bool  # Whether the whole series has been played
    asleep_share: float  # Of the port-hours. A port that is waking, or whose link has failed, is not asleep
    changes: int  # Every change of a working link's number of awake members, also within a step
    # Those until the lab first converged, or until its first event if that came sooner. They are not among `changes`,
    # as a schedule's first step is no change. Their time does count towards the energy and the port-hours
    settling_changes: int
    saving_optics_on: float | None  # `saving`, if the optics of sleeping ports stay on. Null without equipment
    saving_optics_off: float | None  # The same if they go off
    # The share of the reachable traffic that did not get through, because a link's awake members were overloaded or
    # a flow had no route. A new flow loses the moments until its path is set up
    throughput_lost: float
    all_awake_throughput_lost: float  # The same under `igp` with everything awake
    worst_load: schedule.Load | None  # The fullest `link` at the end of any step, with its `time` and `utilisation`
    peak_utilisation: float  # The highest at any moment
    all_awake_utilisation: float  # The highest under `igp` with everything awake
    power_unit: str | None  # As in the report
    rate_unit: str | None  # As in the report
