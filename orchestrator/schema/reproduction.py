"""What `antlab reproduce` returns and stores."""

from typing import TypedDict

Value = bool | int | float | str | None


class Item(TypedDict):
    """One table or figure of a paper."""

    name: str  # What the command takes for it
    paper: str  # The paper's authors and title
    paper_title: str  # Likewise
    item: str  # What the paper calls it, such as "Table 3"
    title: str  # What it shows
    status: str  # The recorded verdict (`agrees`, `differs` or `cannot be run`), and why
    reason: str  # Likewise
    setup: str  # What the full run does
    stand_in: str  # What we use in place of data that is not public


class WrittenTable(TypedDict):
    """A CSV file."""

    file: str  # Its path
    caption: str  # It gives the units
    rows: list[dict[str, Value]]  # Each item has its own columns


class Written(Item):
    """An item that has been run."""

    tables: list[WrittenTable]  # After a run: the `file`, `caption` and `rows` of each
    figures: dict[str, dict[str, str]]  # After a run: name → format → path
    trials_table: str  # After a run: the path of `NAME.trials.csv`


class FailedTrial(TypedDict):
    """A trial that crashed."""

    entries: list[str]  # The items that need it
    trial: dict[str, Value]  # Its arguments
    cause: str  # Its error


class Listing(TypedDict):
    """The document of the command with no name."""

    schema: int  # 1
    experiments: list[Item]  # All the items
    notes: list[str]  # Empty


class Reproduction(TypedDict):
    """The document of a run."""

    schema: int  # 1
    quick: bool  # Whether it ran with `--quick`
    trials: int  # How many the items need, and how many of them the folder held already
    resumed: int  # Likewise
    failed: list[FailedTrial]  # For each trial that crashed: the `entries` that need it, its arguments and the `cause`
    experiments: list[Written]  # The items that were written
    notes: list[str]  # The items that cannot be run, and why


class StoredTrial(TypedDict):
    """A file in the folder's `trials`."""

    function: str  # Its full name
    arguments: dict[str, Value]  # It was called with these
    rows: list[dict[str, Value]]  # It returned these
