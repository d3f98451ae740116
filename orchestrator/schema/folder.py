"""How the main file of a saved folder says what it is."""

from typing import TypedDict


class Header(TypedDict):
    """The keys that are the same in every version."""

    format: str  # What kind of document this is
    version: int  # Of that format. Every later release opens it
