"""A runbook as each router's commands: those of every moment with their checks, and those that undo it all."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from orchestrator.planning.schedule.runbook.actions import Action, Runbook, grouped, link_name
from orchestrator.planning.schedule.runbook.conditions import ADJACENT
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.syntax import FRR, Syntax
from topologies.cables import Igp, IgpLink
from topologies.port_names import without_unit_zero

# How every such file begins, after the mark of a comment.
TITLE = "antlab's runbook for"


def port_of(link: IgpLink, action: Action) -> str:
    """A cost is set on the link's interface, and a member is shut by its own port. Empty if that has no name."""
    return (link.cables[action.member - 1].ports if action.member else link.interfaces)[action.side]


def stated_cost(costs: IgpCosts, action: Action) -> int | None:
    """None where it goes back to a usual cost that is only assumed."""
    return None if action.verb == "restore cost" and not costs.is_own(action.link) else action.cost


def command_lines(syntax: Syntax, igp: Igp, verb: str, port: str, cost: int | None = None) -> list[str]:
    """What configures one action. `port` has been through `Syntax.port`."""
    for_cost = (syntax.set_cost if cost else syntax.default_cost)[igp]
    return syntax.lines({"shut": syntax.shut, "wake": syntax.wake}.get(verb, for_cost), port, cost)


class RouterCommands:
    """Writes the two files of each router that has something to do. `warning` goes at the top of the timed one."""

    def __init__(self, runbook: Runbook, costs: IgpCosts, syntax: Syntax, warning: str = "") -> None:
        self._runbook, self._costs, self._syntax, self._warning = runbook, costs, syntax, warning
        self.actions: dict[str, list[Action]] = {}
        for action in runbook.actions:
            self.actions.setdefault(runbook.links[action.link].ends[action.side], []).append(action)

    def unwritten(self) -> list[IgpLink]:
        """The links with an action for which there is no command, because its interface has no usable name."""
        numbers = {action.link for action in self._runbook.actions if not self._port(action)}
        return [self._runbook.links[number] for number in sorted(numbers)]

    def timed(self, router: str) -> str:
        runbook, remark = self._runbook, self._syntax.remark
        lines = [*self._heading(router, "what to do, and when"), *remark(self._warning)]
        lines += remark("Enter one block at its time, and only if its conditions hold. Never load the whole file.")
        lines += remark(f"The times are those of {runbook.times.zone}.") if runbook.times.zone else []
        for seconds, actions in grouped(self.actions[router]):
            for once, block in itertools.groupby(actions, lambda action: action.once):
                repeat = (", on the first day only" if once else ", every day") * runbook.daily
                time = f"{runbook.label(seconds)} {runbook.which_pass(seconds)}".strip()
                lines += ["", *remark(time + repeat), *self._block(list(block))]
        return "\n".join(lines) + "\n"

    def restoring(self, router: str) -> str:
        """It names every port and cost that the runbook changes, and so does not depend on how far that has got."""
        costs, syntax, wakes, restores = self._costs, self._syntax, set(), set()
        for _, _, link, side, member, *_ in self.actions[router]:
            if member:
                wakes.add(Action(0, "wake", link, side, member))
            else:
                restores.add(Action(0, "restore cost", link, side, cost=costs.usual[link][side]))
        lines = self._heading(router, "wake and restore everything")
        lines += syntax.remark("It works from any state, and can be repeated. Stop the timed list first.")
        lines += ["", *syntax.remark("Part 1, on every router: wake the ports."), *self._configuring(sorted(wakes))]
        if restores:
            second = f"Part 2, once the neighbours are {ADJACENT[costs.igp]}: restore the costs."
            lines += ["", *syntax.remark(f"{second} Each goes back in one jump, so packets may loop for a moment.")]
            lines += [syntax.show_neighbours[costs.igp], *self._configuring(sorted(restores))]
        return "\n".join(lines) + "\n"

    def _heading(self, router: str, purpose: str) -> list[str]:
        syntax = self._syntax
        lines = [syntax.comment(f"{TITLE} {{}}, on {syntax.title}: {purpose}", router)]
        if syntax is not FRR:
            lines += syntax.remark("UNTESTED: written from the vendor's manuals, and never run on such a router.")
        if assumed := syntax.assumes[self._costs.igp]:
            lines += syntax.remark(f"It assumes {assumed}. Change that where yours differs.")
        if not all(map(self._port, self.actions[router])):
            lines += syntax.remark("INCOMPLETE: do what is marked BY HAND yourself, or name those interfaces.")
        return lines

    def _block(self, actions: list[Action]) -> list[str]:
        syntax, igp = self._syntax, self._costs.igp
        conditions = dict.fromkeys(action.condition for action in actions if action.condition)
        checks = [syntax.show_neighbours[igp]] * bool(conditions)
        for action in actions:
            interface = syntax.port(self._runbook.links[action.link].interfaces[action.side])
            if action.verb == "shut" and (port := interface or self._port(action)):
                checks += syntax.lines(syntax.show_cost[igp], interface) if interface and action.member == 1 else []
                checks += syntax.lines(syntax.show_traffic, port)
        remarks = (line for condition in conditions for line in syntax.remark(f"Check. {condition}"))
        return [*remarks, *dict.fromkeys(checks), *self._configuring(actions)]

    def _configuring(self, actions: Sequence[Action]) -> list[str]:
        lines, syntax = list(self._lines(actions)), self._syntax
        has_commands = any(map(self._port, actions))
        return [syntax.begin, *lines, *syntax.lines(syntax.end)] if has_commands else lines

    def _lines(self, actions: Iterable[Action]) -> Iterator[str]:
        for action in actions:
            link, cost = self._runbook.links[action.link], stated_cost(self._costs, action)
            if action.member:
                what = f"{action.verb} member {action.member} of {link_name(link)}"
            elif cost:
                what = f"set the cost of {link_name(link)} to {cost}"
            else:
                what = f"give {link_name(link)} the cost that it had, which is taken to be the default"
            port = self._port(action)
            yield from self._syntax.remark(what[0].upper() + what[1:] if port else f"BY HAND: {what}")
            yield from command_lines(self._syntax, self._costs.igp, action.verb, port, cost) if port else ()

    def _port(self, action: Action) -> str:
        port = self._syntax.port(port_of(self._runbook.links[action.link], action))
        # Junos names a routed port by its unit 0, and it is the port itself that must go down.
        return without_unit_zero(port) if action.member and "{unit}" in self._syntax.set_cost["ospf"] else port
