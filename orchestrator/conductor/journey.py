"""The journey of a followed ant, from what the routers saw of it."""

from typing import Any

from nodeagent.core.following import Sighting
from nodeagent.core.messages import hides_envelope
from nodeagent.core.protocol import Protocol, find_protocol, is_built_in
from orchestrator.model.world import World
from orchestrator.schema import journey
from topologies.errors import InputError


def can_follow(protocol: str) -> bool:
    return not _obstacle(find_protocol(protocol))


def _obstacle(kind: type[Protocol]) -> str:
    if kind.routed_by_igp:
        return "the IGP routes, and `antlab trace` shows a flow's path"
    if kind.has_guide or kind.follow_scores is not Protocol.follow_scores:
        return "rename its message Followed" if hides_envelope(kind.messages) else ""
    return "forager, antnet and anthocnet have" if is_built_in(kind) else "give its class a method follow_scores(ant)"


def require_followable(world: World, source: str, target: str) -> None:
    if obstacle := _obstacle(find_protocol(protocol := world.settings.protocol)):
        raise InputError(f"{protocol!r} has no ants to follow; {obstacle}")
    world.require_flow(source, target)


class Journey:
    """Collects the routers' sightings, which may come in any order. Raises `InputError` if there is no such ant."""

    def __init__(self, world: World, source: str, target: str) -> None:
        self._protocol = world.settings.protocol
        require_followable(world, source, target)
        world.require_running(source)
        self._source, self._target = source, target
        self._sightings: dict[int, Sighting] = {}

    def add(self, sighting: Any) -> None:
        if isinstance(sighting, dict) and isinstance(sighting.get("step"), int):
            self._sightings[sighting["step"]] = sighting

    @property
    def sightings(self) -> int:
        return len(self._sightings)

    @property
    def ended(self) -> bool:
        """Whether its end has been told, and all before that."""
        return "outcome" in self._sightings.get(len(self._sightings) - 1, ())

    def document(self) -> journey.Journey:
        """If it has not ended, the ant counts as lost where it was last seen."""
        first, step = self._sightings.get(0, {}), 0
        hops: list[journey.Hop] = []
        while departure := self._sightings.get(step, {}).get("departure"):
            arrival = self._sightings.get(step + 1, {}).get("arrival", {})
            hops.append(
                {
                    "from": self._sightings[step]["router"],
                    "to": departure["to"],
                    "cost": departure.get("cost", arrival.get("cost")),
                    "choices": departure.get("choices", []),
                    "direction": departure["direction"],
                    "why": departure.get("why"),
                    "entries": {"before": arrival["before"], "after": arrival["after"]} if arrival else None,
                }
            )
            step += 1
        last = self._sightings[len(self._sightings) - 1] if self.ended else {}
        where = f" after it left {hops[-1]['from']} for {hops[-1]['to']}" if hops else ""
        before = list(first.get("path_before", ())) or None
        return {
            "from": self._source,
            "to": self._target,
            "protocol": self._protocol,
            "legend": first.get("legend"),
            "hops": hops,
            "outcome": last.get("outcome", "lost"),
            "reason": last.get("reason", f"Nothing was heard of the ant{where}."),
            "path_before": before,
            "path_after": list(last.get("path_after", ())) or before,
        }
