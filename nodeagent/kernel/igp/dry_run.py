"""Reads a real router, changes nothing, and shows the protocol what it would see if its wishes had been met."""

from collections.abc import Mapping

from msgspec.structs import replace

from nodeagent.kernel.igp.adapter import Adapter, Outcome, Wish


class DryRun:
    """Stands in for its adapter, which is never given a wish.

    A link whose cost would be raised reads as empty. Where its traffic would go is not known, so the other links
    read too low from then on.
    """

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._last = {name: Wish(link.members, link.members) for name, link in adapter.links.items()}

    def step(self, wishes: Mapping[str, Wish]) -> Outcome:
        readings, ready, _ = self._adapter.step({})
        ports, actions = dict(readings.ports), []
        for name, wish in wishes.items():
            link, last, said = self._adapter.links[name], self._last[name], []
            said += [f"wake {port}" for port in link.ports[last.members : wish.members]]
            if wish.cost != last.cost:
                said += [f"set the cost of {each.interface} to {wish.cost or each.cost}" for each in link.bundles]
            said += [f"shut {port}" for port in reversed(link.ports[wish.members : last.members])]
            actions += [f"would {action}, towards {name}: {wish.reason}" for action in said]
            if wish.cost and not last.cost:
                actions.append(
                    f"the link to {name} keeps its traffic in a dry run, so from here on the other links' loads are "
                    "too low, and with --apply more might stay awake"
                )
            if wish.cost:
                ports[name] = replace(ports[name], sent=0.0, received=0.0, cost=wish.cost)
            self._last[name] = wish
        return Outcome(replace(readings, ports=ports), ready, actions)
