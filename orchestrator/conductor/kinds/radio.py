"""A lab of packets among moving nodes, which share a radio channel."""

from typing import TYPE_CHECKING

from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kind import Lab
from orchestrator.conductor.kinds.packets import PacketLab
from orchestrator.model.world import World
from orchestrator.schema.packets import Radio
from orchestrator.schema.report import KindFigures

if TYPE_CHECKING:
    from orchestrator.model.medium import Medium


class RadioLab(PacketLab):
    """Owns the `medium`, through which the engine passes all that the routers transmit."""

    settles = False
    has_bound = False
    medium: "Medium"

    def __init__(self, world: World, lab: Lab) -> None:
        # It loads numpy, which a wired lab should not wait for.
        from orchestrator.model.medium import Medium

        super().__init__(world, lab)
        self.medium = Medium(world, lab.seconds, self.accounts.write_off)

    def world_changed(self) -> None:
        super().world_changed()
        self.medium.world_changed()

    def update_world(self, now: float) -> None:
        self.medium.show_movement(now)
        self.observer.links_changed()

    def summary(self) -> KindFigures:
        medium, counts = self.medium, self.medium.counters
        radio: Radio = {
            "range": medium.radio.range,
            "bitrate": medium.radio.bitrate,
            "area": list(medium.area),
            "frames": counts["frames"],
            "retries": counts["retries"],
            "collisions": counts["collisions"],
            "failed_unicasts": counts["failed_unicasts"],
        }
        return {**super().summary(), "radio": radio}

    def _stream_violations(self) -> list[Violation]:
        """The links that a packet took may be gone by the time it is counted, so its path proves nothing."""
        return []
