"""The changes to which the parts of `limits` react. `Forager` has the table of which part reacts to which."""

import enum
from collections import defaultdict
from collections.abc import Callable

from nodeagent.protocols.forager.limits.messages import Event


class Change(enum.Enum):
    """What a router notices by itself. What it hears from others is an `Event`."""

    # The ants were paused or resumed, or a port's carrier has come or gone.
    CONFIGURATION = enum.auto()
    NEIGHBOUR_UP = enum.auto()
    NEIGHBOUR_DOWN = enum.auto()
    # A neighbour has sent new distances.
    ADVERT = enum.auto()
    # The distances may have changed. This follows a burst of adverts or changes of links after a short wait.
    DISTANCES = enum.auto()
    # The baselines of `AllAwake` have settled.
    BASELINES = enum.auto()
    # A flow that starts here has come, gone or changed its rate, or its new path could not be set up.
    OWN_FLOW = enum.auto()
    LOAD = enum.auto()
    # A change of load has left a link over its limit.
    OVERLOAD = enum.auto()
    PHASE = enum.auto()
    MEMBERS_WOKEN = enum.auto()


class Wakeups:
    """Calls the actions that are registered for a cause, in the order of their registration."""

    def __init__(self) -> None:
        self._actions: defaultdict[Change | Event, list[Callable[[], None]]] = defaultdict(list)

    def on(self, action: Callable[[], None], *causes: Change | Event) -> None:
        for cause in causes:
            self._actions[cause].append(action)

    def fire(self, cause: Change | Event) -> None:
        for action in self._actions[cause]:
            action()
