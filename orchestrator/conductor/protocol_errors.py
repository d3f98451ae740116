"""The errors that a lab's plug-in has made."""

from collections.abc import Callable

from nodeagent.core.control import MOST_ERRORS, ProtocolError
from orchestrator.errors import ProtocolFailed
from orchestrator.schema import report


def describe(error: ProtocolError, router: str | None) -> str:
    return f"{error} (at router {router})" if router else str(error)


class ProtocolErrors:
    """Keeps each error once, however many routers make it and however often. `texts` is in the order of arrival."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.rows: list[report.ProtocolError] = []
        # Called with the text of each new error.
        self.on_new: Callable[[str], None] = lambda text: None
        self._known: set[object] = set()

    def add(self, error: ProtocolError, router: str | None) -> str | None:
        """The error's text, if it is new. An error of a controller has no `router`."""
        if error.identity in self._known or len(self.texts) >= MOST_ERRORS:
            return None
        self._known.add(error.identity)
        text = describe(error, router)
        self.texts.append(text)
        self.rows.append({"file": error.file, "line": error.line or None, "router": router, "text": text})
        self.on_new(text)
        return text

    def raise_first(self) -> None:
        if self.texts:
            raise ProtocolFailed(self.texts[0])
