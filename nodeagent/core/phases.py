"""A link's five phases, and the only transitions between them. docs/ant-sleep.md draws them."""

import enum


class Phase(enum.IntEnum):
    """In all but the first, the link is closed to moves and to proofs."""

    OPEN = 0
    # Its owner is proving that the network can do without it, and moving its flows away.
    CLOSING = 1
    # That is done. It is still awake, so it can be opened again at no cost.
    SPARE = 2
    # Its owner has asked the other end to switch off. Only the owner is ever in this phase.
    LEAVING = 3
    ASLEEP = 4


class Trigger(enum.Enum):
    """What changes the phase at one end of a link."""

    CLOSE = enum.auto()
    EMPTIED = enum.auto()
    REQUEST = enum.auto()
    ACCEPT = enum.auto()
    ACCEPTED = enum.auto()
    TIMEOUT = enum.auto()
    REOPEN = enum.auto()
    WAKE = enum.auto()


# Trigger → the phases in which it is allowed, and the phase that it leads to.
TRANSITIONS: dict[Trigger, tuple[set[Phase], Phase]] = {
    Trigger.CLOSE: ({Phase.OPEN}, Phase.CLOSING),
    Trigger.EMPTIED: ({Phase.CLOSING}, Phase.SPARE),
    Trigger.REQUEST: ({Phase.SPARE}, Phase.LEAVING),
    Trigger.ACCEPT: ({Phase.SPARE}, Phase.ASLEEP),
    # The owner may have reopened the link while its request was on the way. The other end is off all the same.
    Trigger.ACCEPTED: ({Phase.OPEN, Phase.CLOSING, Phase.SPARE, Phase.LEAVING}, Phase.ASLEEP),
    Trigger.TIMEOUT: ({Phase.LEAVING}, Phase.ASLEEP),
    Trigger.REOPEN: ({Phase.CLOSING, Phase.SPARE, Phase.LEAVING}, Phase.OPEN),
    Trigger.WAKE: ({Phase.ASLEEP}, Phase.OPEN),
}
