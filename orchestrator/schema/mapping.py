"""What `antlab plan survive` returns."""

from typing import TypedDict

from orchestrator.schema.ends import Ends


class Lightpath(Ends):
    """A logical link on its fibres."""

    path: list[str]  # The physical nodes that it passes


class Fibre(Ends):
    """A physical link."""

    lightpaths: int  # How many it carries


class Disconnection(TypedDict):
    """A failure that disconnects the routers."""

    fibres: list[list[str]]  # Those that fail
    node: str | None  # The node that fails, if it is one
    span: str | None  # The span that is cut, if it is one
    links: list[list[str]]  # The logical links that it severs
    cut_off: list[str]  # The routers that it parts from the majority


class Vulnerable(TypedDict):
    """The weak places of a mapping."""

    routers: list[str]  # All that some cut parts from the majority
    pieces: list[list[str]]  # The groups of routers that SMART could not join to the largest, if it ran


class Judged(TypedDict):
    """A mapping that was found or given, with its verdict."""

    method: str  # As given, or their defaults. Under `--check`, `method` is `check`
    against: str  # Likewise
    wavelengths: int | None  # Likewise
    survivable: bool | None  # `true`; `false`, which is proved; or `null` if the search gave up or ran out of time
    reason: str | None  # Why `survivable` is not true
    decided_by: str  # `inspection`, `check`, or the method that had the last word
    timed_out: bool  # Whether the time limit ended the search
    # `from`, `to` and `path` of each link. Unless survivable, the best mapping found, if there is any
    lightpaths: list[Lightpath]
    fibres: list[Fibre]  # `from`, `to`, and how many `lightpaths` each carries
    # Each failure that disconnects that mapping: its `fibres`, its `node` or `span`, the `links` that it severs and the
    # routers `cut_off`. A pair of fibres is listed only if neither does it alone
    cuts: list[Disconnection]
    cuts_complete: bool  # False if the list stops short, at 1,000 or at the time limit
    # `routers`: all that some cut parts from the majority. `pieces`: the groups of routers that SMART could not join to
    # the largest, if it ran
    vulnerable: Vulnerable
    # Logical links, with their paths, whose addition makes the network survivable. They are few, but not proved the
    # fewest. There are none if it takes more fibres or wavelengths
    suggested_links: list[Lightpath]
    repaired_lightpaths: list[Lightpath]  # The verified mapping of the network with those links


class MappingResult(Judged):
    """The whole document."""

    schema: int  # 1. A saved mapping of this version opens in every later release
    physical: str  # The names of the two networks
    logical: str  # Likewise
    seed: int  # That of `--seed`
    notes: list[str]  # What was assumed
