"""The exceptions of a data plane."""


class DataPlaneError(Exception):
    """The kernel or the keeper has refused. The message says why."""


class NoKeeper(DataPlaneError):
    """No lab of this user has a data plane of that name on this machine."""


class UnknownRouter(DataPlaneError):
    """`known` are the routers that there are."""

    def __init__(self, name: str, known: list[str]) -> None:
        super().__init__(f"the lab's data plane has no router {name!r}")
        self.known = known


class NoAnswer(DataPlaneError):
    """One of FRR's daemons is not running, or hangs."""
