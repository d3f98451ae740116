"""A lab's energy, sleep and lost traffic, added up over time."""

from dataclasses import dataclass, fields

from orchestrator.conductor.observer import Observer
from orchestrator.model.world import World
from topologies.model import Pair


@dataclass(slots=True)
class Amounts:
    """What a lab uses in one second, or in all the seconds of some span. The baseline is `igp` with all awake."""

    seconds: float = 0.0
    energy: float = 0.0
    energy_optics_off: float = 0.0
    energy_optics_on: float = 0.0
    all_awake_energy: float = 0.0
    # Each member of a link has a port at both ends.
    ports_asleep: float = 0.0
    # The traffic of the flows that can have a route, and what is lost of it.
    offered: float = 0.0
    lost: float = 0.0
    all_awake_lost: float = 0.0

    def add(self, other: "Amounts", factor: float = 1.0) -> None:
        for name in _AMOUNTS:
            setattr(self, name, getattr(self, name) + getattr(other, name) * factor)


_AMOUNTS = tuple(field.name for field in fields(Amounts))


class Usage:
    """Takes the lab to stand as the observer has it from one change to the next.

    The first `advance` after a change measures the lab, and later ones go by that measurement.
    """

    def __init__(self, world: World, observer: Observer, seconds: float) -> None:
        self._world = world
        self._observer = observer
        self.seconds = seconds
        self.total = Amounts()
        # How often a working link's number of awake members has changed.
        self.changes = 0
        self.awake = {(a, b): world.network.adjacency[a][b].members for a, b in sorted(world.network.pairs)}
        # The busiest link with its utilisation, and the highest utilisation under the baseline.
        self.busiest: tuple[float, Pair | None] = (0.0, None)
        self.all_awake_utilisation = 0.0
        self._ports_version = -1
        self._ports_asleep = 0
        self._optics = (0.0, 0.0)
        self._each_second: Amounts | None = None

    @property
    def is_measured(self) -> bool:
        return self._each_second is not None

    def changed(self) -> None:
        self._each_second = None

    def advance(self, seconds: float) -> Amounts | None:
        """Add the time up to `seconds` on the day's clock. Returns what was used in it, if there was any."""
        if seconds <= self.seconds:
            return None
        self._each_second = self._each_second or self._measure()
        used = Amounts()
        used.add(self._each_second, seconds - self.seconds)
        self.total.add(used)
        self.seconds = seconds
        return used

    def _measure(self) -> Amounts:
        world, power, igp = self._world, self._observer.drawn(), self._world.igp
        self.count_ports()
        self.busiest, self.all_awake_utilisation = self._observer.busiest(), igp.utilisation
        off, on = self._optics
        return Amounts(
            seconds=1.0,
            energy=power,
            energy_optics_off=power + off,
            energy_optics_on=power + on,
            all_awake_energy=igp.drawn,
            ports_asleep=self._ports_asleep,
            offered=world.baseline.offered,
            lost=self._observer.rate_lost(),
            all_awake_lost=igp.lost,
        )

    def count_ports(self) -> None:
        """Bring `awake` and `changes` up to date. A link that has failed keeps its last count."""
        observer, working = self._observer, self._world.working
        if self._ports_version == observer.ports_version:
            return
        self._ports_version = observer.ports_version
        for (a, b), before in self.awake.items():
            if b in working.get(a, ()) and (awake := observer.members(a, b).awake) != before:
                self.awake[a, b] = awake
                self.changes += 1
        sleeping = observer.sleeping_ports()
        self._ports_asleep = sum(sleeping.values())
        self._optics = self._world.meter.optics_off_and_on(sleeping, 0.0) or (0.0, 0.0)
