"""The base of every row that names a link or a flow."""

from typing import TypedDict

# `from` is a keyword, so the class syntax cannot declare it.
Ends = TypedDict("Ends", {"from": str, "to": str})
