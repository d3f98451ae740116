"""What the orchestrator adds to a router's own account of itself, for `antlab show`."""

from orchestrator.conductor.observer import Observer
from orchestrator.model.world import World
from orchestrator.schema.live import RouterTables


def with_true_power(document: RouterTables, world: World, observer: Observer) -> RouterTables:
    """A router is not told what its sleeping ports and their optics still draw, so the lab's meter says."""
    if document and not world.network.radio:
        name = document["name"]
        for row in document["neighbours"]:
            works = row["name"] in world.working.get(name, ())
            row["power"] = observer.link_power(name, row["name"], row["load"]) if works else 0.0
    return document
