"""What an operator demands of a schedule, and how their network is to be read."""

import re
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from orchestrator.schema.schedule import FAILURE_KINDS, FailureKind
from topologies.cables import Igp, IgpLink, Parallel, igp_links
from topologies.errors import InputError, unknown
from topologies.model import Network
from topologies.quantities import parse_number
from topologies.series import DAY

_RESERVE = ("cable", "link")
_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d))?"
_HOURS = re.compile(rf"\s*{_CLOCK}\s*(?:-|–|to)\s*{_CLOCK}\s*")


class ScheduleLimits(Struct, frozen=True, forbid_unknown_fields=True):
    """Each holds at every step. A change is a link's number of awake members changing from one step to the next."""

    max_utilisation: float = 0.8
    # For each link, in each 24 hours from the schedule's start.
    max_changes: int = 4
    # Short for surviving the failure of a cable and of a link. The first schedules were saved with this alone.
    reserve: bool = False
    # How much longer a flow's slowest path may take than with everything awake.
    max_added_delay_ms: float | None = None
    # Read it through `kinds`, which adds those of `reserve`.
    survive: tuple[FailureKind, ...] = ()
    # As in `22:00-06:00`, by the schedule's clock. Several such periods have commas between them.
    sleep_between: str | None = None
    # The least seconds between two changes of a link.
    min_hold: float = 0.0
    parallel: Parallel = "bundle"
    igp: Igp = "ospf"
    # From a woken link's carrying packets until its ends are neighbours in the IGP.
    adjacency_seconds: float = 60.0

    @property
    def kinds(self) -> tuple[FailureKind, ...]:
        """The kinds of failure that must be no worse than with everything awake."""
        return tuple(kind for kind in FAILURE_KINDS if kind in self.survive or (self.reserve and kind in _RESERVE))

    @property
    def sleep_hours(self) -> list[tuple[float, float]]:
        """The start and the end of each period of `sleep_between`, in seconds since midnight."""
        periods = []
        for period in self.sleep_between.split(",") if self.sleep_between is not None else ():
            parts = [int(part or 0) for part in found.groups()] if (found := _HOURS.fullmatch(period)) else [0] * 4
            start, end = 3600.0 * parts[0] + 60 * parts[1], 3600.0 * parts[2] + 60 * parts[3]
            if start == end or max(start, end) > DAY:
                raise InputError(f"--sleep-between takes two times of day, such as 22:00-06:00, not {period!r}")
            periods.append((start % DAY, end))
        return periods

    def links_of(self, network: Network) -> tuple[IgpLink, ...]:
        return igp_links(network, self.parallel, self.igp)

    def surviving(self, names: Sequence[str] | None, reserve: bool | None) -> "ScheduleLimits":
        """With what `--survive` and `--reserve` say. Where one is None, the limits keep what they have."""
        kinds = set(self.kinds if names is None else (name.lower().removesuffix("s") for name in names)) - {"none"}
        if strange := sorted(kinds - set(FAILURE_KINDS)):
            raise unknown("kind of failure", strange[0], FAILURE_KINDS)
        if reserve:
            kinds |= set(_RESERVE)
        elif reserve is not None and names is None:
            kinds -= set(_RESERVE)
        survive = tuple(kind for kind in FAILURE_KINDS if kind in kinds)
        return replace(self, survive=survive, reserve=kinds >= set(_RESERVE))

    def check(self) -> None:
        if not 0 < self.max_utilisation <= 1:
            raise InputError(f"--max-utilisation is a share, such as 0.8 for 80%, not {self.max_utilisation:g}")
        parse_number(self.max_changes, "--max-changes", most=1e9)
        parse_number(self.max_added_delay_ms or 0.0, "--max-added-delay", most=1e9)
        parse_number(self.min_hold, "--min-hold, in seconds,", most=1e9)
        parse_number(self.adjacency_seconds, "--adjacency-seconds", most=3600)
        _ = self.sleep_hours
