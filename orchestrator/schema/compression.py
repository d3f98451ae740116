"""What `antlab plan compress` returns."""

from typing import TypedDict


class Drawn(TypedDict, total=False):
    """What a random table adds."""

    original: list[list[str]]  # For a random table: the rules that were drawn


class Compression(Drawn):
    """One router's table, shortened with wildcards."""

    schema: int  # 1
    method: str  # As given by `--method`
    flows: int  # How many rules the table had
    compression: float  # The share of them that is saved
    lower_bound: int  # No table has fewer rules
    optimal: bool  # Whether this one has no more
    rules: list[list[str]]  # In order, each `[source or "*", destination or "*", port]`
    notes: list[str]  # What was assumed
