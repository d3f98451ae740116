"""What `antlab plan guard` returns, and saves as guard.json."""

from typing import TypedDict

from orchestrator.schema.ends import Ends
from orchestrator.schema.folder import Header


class GuardLimits(TypedDict):
    """What the plan was asked to keep, and how the network was read."""

    max_utilisation: float  # The highest load of an awake link, as a share
    reserve: bool  # Whether ports keep the members that a cable's or a link's failure could need
    max_added_delay_ms: float | None  # How much longer any pair's path may take
    sleep_between: str | None  # The hours in which ports may sleep
    parallel: str  # `bundle` or `routed`
    igp: str  # `ospf` or `isis`
    adjacency_seconds: float  # How long a woken link takes to become a neighbour


class OffLink(Ends):
    """A link that may go off."""

    members: int  # How many cables it has
    draining_costs: list[list[int]]  # The costs that `from` sets in turn, and those that `to` sets
    provable_share: float  # The share of the past's hours of sleep in which the loads prove that it can go off
    worst_load: float  # The past's highest load once it and the links before it are off, as a share of all members


class Expected(TypedDict):
    """What the guard would have done in the past, if messages and the IGP took no time."""

    asleep_share: float  # Of the port-hours
    saved_watts: float  # On average
    saving: float  # That as a share of what the whole network draws in the hours of sleep with everything awake
    last_stage_share: float  # The share of the hours of sleep with all the plan's links off
    run_outs: int  # How often a bundle ran out, so that those links woke


class GuardFindings(TypedDict):
    """What is known of a plan."""

    id: str  # A digest of the whole plan, which each router's file has too
    limits: GuardLimits  # What it was asked to keep
    timezone: str | None  # The clock of `sleep_between`. Null is each router's own
    start: str  # When the past begins
    end: str  # When it ends
    hours: float  # The time that it covers
    estimated: bool  # Whether only loads were given, so that the choice of links and the saving rest on an estimate
    links: int  # How many the IGP has
    off: list[OffLink]  # Those that may go off, in their order
    expected: Expected  # With this plan
    trimming_alone: Expected  # With no link off
    added_delay_ms: float  # The most that any pair's path takes longer with all those links off
    unlimited_links: int  # How many links have no capacity, so that their load is not checked
    timed_out: bool  # Whether the search was stopped before its end. The plan is as safe, but may save less
    assumptions: list[str]  # What its safety rests on
    warnings: list[str]  # What limits the saving, or should be checked


class GuardPlan(Header, GuardFindings):
    """A plan for the guard."""

    network: str  # Its name
    equipment: str  # Its name
    routers: dict[str, str]  # Each router's file, as a path within the plan's folder
    notes: list[str]  # What was assumed in reading the input
