"""What `antlab follow` returns."""

from typing import TypedDict

from orchestrator.schema.ends import Ends


class Choice(TypedDict):
    """One neighbour, as an ant sees it."""

    neighbour: str  # Its name
    score: float | None  # Null where the ant may not go
    note: str  # Why not, or else what is special about it


class Entries(TypedDict):
    """A router's entry for each neighbour, in the table that returning ants change."""

    before: dict[str, float]  # The ant came
    after: dict[str, float]  # It had gone


class Hop(Ends):
    """One link that the ant crossed."""

    cost: float | None  # What the ant measured. Null if it is infinite or unknown
    choices: list[Choice]  # On the way out: each `neighbour` with its `score` and a `note`. It may not go where null
    direction: str  # `out` or `back`
    why: str | None  # On the way out: why it took this one
    entries: Entries | None  # On the way home: the table at `to`, `before` and `after`


class Journey(Ends):
    """One ant of a flow."""

    protocol: str  # Its name
    # In words, what the `ant`, a `score`, a `cost` and the `table` are, and for a scout which way it comes `home`
    legend: dict[str, str] | None
    hops: list[Hop]  # Below
    # `moved`, `stayed`, `declined` (by the routers on the new path), `reinforced` (`anthocnet`), `stopped` or `lost`
    outcome: str
    reason: str  # The same as a sentence
    path_before: list[str] | None  # The flow's path. Null under `anthocnet`, where each packet finds its own
    path_after: list[str] | None  # The same once the ant is home
