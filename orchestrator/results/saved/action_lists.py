"""actions.csv: writing a runbook as a table, and reading that again after a person or a spreadsheet has saved it."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from orchestrator.files import csv_text
from orchestrator.planning.schedule.model.timetable import Schedule
from orchestrator.planning.schedule.runbook.actions import PASSES, VERBS, Action, Runbook, Verb, link_name
from orchestrator.planning.schedule.runbook.commands import port_of, stated_cost
from orchestrator.planning.schedule.runbook.costs import DRAINED_COST, IGP_NAMES, IgpCosts
from topologies.decoding import Source, opened
from topologies.errors import InputError, unknown
from topologies.readers.parsing.clock_times import read_clock
from topologies.readers.parsing.table import Column, read_table
from topologies.series import DAY, HOUR, Times

# Programs rely on the first eight, and on their order.
_HEADINGS = (
    *("time", "repeat", "action", "router", "port", "member", "neighbour", "cost"),
    *("link", "stage", "assumed_stages", "condition", "zone"),
)
_COLUMNS = [
    Column(
        name,
        ("neighbor",) * (name == "neighbour"),
        required=name in ("time", "action", "router", "neighbour"),
    )
    for name in _HEADINGS
]
_DAY_AND_MONTH = re.compile(r"(\d\d?)[./-](\d\d?)[./-](?:\d\d)?(\d\d)\b")


def actions_text(runbook: Runbook, costs: IgpCosts) -> str:
    def row(action: Action) -> tuple[object, ...]:
        link = runbook.links[action.link]
        return (
            *(runbook.label(action.seconds), "daily" if runbook.daily and not action.once else "once", action.verb),
            *(link.ends[action.side], port_of(link, action), action.member, link.ends[1 - action.side]),
            *(stated_cost(costs, action), link.name, action.stage, " then ".join(map(str, action.via))),
            *(action.condition, runbook.which_pass(action.seconds) or runbook.times.zone),
        )

    return csv_text(_HEADINGS, map(row, runbook.actions))


def read_actions(file: Path, schedule: Schedule, costs: IgpCosts, *, first_kind: bool = False) -> Runbook:
    """`first_kind` is for the lists of the first releases, which wrote any weight as a cost and knew only 65535."""
    with opened(file) as source:
        rows = [(source.line, row) for row in read_table(source, _COLUMNS)]
        times = _seconds(source, rows, schedule) if rows else []
        reader, actions = _RowReader(costs, daily=schedule.daily, first_kind=first_kind), list[Action]()
        for (source.line, row), seconds in zip(rows, times, strict=True):
            actions += reader.actions(row, seconds)
    actions.sort(key=lambda action: action.seconds)
    return Runbook.of(schedule, actions)


def _seconds(source: Source, rows: Sequence[tuple[int, dict[str, str]]], schedule: Schedule) -> list[float]:
    """On the schedule's own scale. A time with no offset from UTC is read by the schedule's clock."""
    times, stamps = schedule.times, [(line, row["time"]) for line, row in rows]
    clock = read_clock(source, [(line, _year_first(text, times)) for line, text in stamps])
    dated = bool(times.midnight) and not schedule.daily
    if clock.step or dated != bool(clock.midnight):
        source.line, text = stamps[0]
        example = Runbook.of(schedule, ()).label(times.starts[0] + 10)
        raise InputError(f"the time {text[:60]!r} is not of the schedule's kind; write it as in {example!r}")
    if not (clock.midnight and times.midnight):
        return [seconds % DAY if schedule.daily else seconds for seconds in clock.seconds]
    if clock.midnight.tzinfo and times.midnight.tzinfo:
        return [seconds + (clock.midnight - times.midnight).total_seconds() for seconds in clock.seconds]
    shown = [seconds + DAY * (clock.midnight.date() - times.midnight.date()).days for seconds in clock.seconds]
    again = (HOUR * (row.get("zone", "").lower() == PASSES[1]) for _, row in rows)
    return [at - times.ahead(at - times.ahead(at) + later) for at, later in zip(shown, again, strict=True)]


def _year_first(text: str, times: Times) -> str:
    """A spreadsheet may write 02/03/2026. The schedule's own dates settle which is the day."""
    if not (times.midnight and (found := _DAY_AND_MONTH.match(text))):
        return text
    one, other, year = map(int, found.groups())
    days = (times.midnight + timedelta(days=n) for n in range(int(times.end // DAY) + 1))
    fitting = [day for day in days if day.year % 100 == year and (day.day, day.month) in ((one, other), (other, one))]
    return f"{fitting[0]:%Y-%m-%d}{text[found.end() :]}" if len(fitting) == 1 else text


class _RowReader:
    """Finds what a row acts on as a router would: by the name of the port, wherever it has one."""

    def __init__(self, costs: IgpCosts, *, daily: bool, first_kind: bool) -> None:
        self._costs, self._daily, self._first_kind = costs, daily, first_kind
        self._between: dict[tuple[str, str], list[tuple[int, int]]] = {}
        for number, link in enumerate(costs.links):
            for side in (0, 1):
                ends = _plain(link.ends[side]), _plain(link.ends[1 - side])
                self._between.setdefault(ends, []).append((number, side))

    def actions(self, row: dict[str, str], seconds: float) -> Iterator[Action]:
        words = re.sub(r"[\s_-]+", " ", row["action"].lower())
        if (verb := next((verb for verb in VERBS if verb == words), None)) is None:
            raise unknown("action", row["action"], VERBS)
        if (repeat := row.get("repeat", "").lower()) not in (("once", "daily") if self._daily else ("once", "")):
            raise InputError(f"`repeat` must be {'daily or once' if self._daily else 'once'} here, not {repeat!r}")
        once, port = self._daily and repeat == "once", _plain(row.get("port", ""))
        plain = Action(seconds, verb, 0, 0, once=once, stage=row.get("stage", ""), condition=row.get("condition", ""))
        links = self._links(row, port)
        if verb in ("wake", "shut"):
            yield from (plain._replace(link=n, side=side, member=m) for n, side, m in self._members(row, port, links))
            return
        via = tuple(self._cost(text) for text in re.findall(r"[\d.]+", row.get("assumed_stages", "")))
        for number, side in links:
            if number in self._costs.usual:
                yield plain._replace(link=number, side=side, cost=self._new_cost(row, verb, number, side), via=via)

    def _links(self, row: dict[str, str], port: str) -> list[tuple[int, int]]:
        """One, but for a list of the first kind, which took all the cheapest links between two routers for one."""
        links, router, neighbour = self._costs.links, row["router"], row["neighbour"]
        if not (found := self._between.get((_plain(router), _plain(neighbour)), [])):
            raise InputError(f"the network has no link from {router!r} to {neighbour!r}")

        def names(number: int, side: int) -> set[str]:
            return {_plain(links[number].interfaces[side]), *(_plain(c.ports[side]) for c in links[number].cables)}

        by_port = [each for each in found if port and port in names(*each)]
        if self._first_kind and not (by_port and "member" in row):
            return [each for each in found if links[each[0]].weights == min(links[n].weights for n, _ in found)]
        if port and not by_port and all(all(names(*each)) for each in found):
            raise InputError(f"{router!r} has no port {port!r} that leads to {neighbour!r}")
        if len(found := by_port or found) > 1:
            found = [each for each in found if _plain(links[each[0]].name) == _plain(row.get("link", ""))]
        if len(found) != 1:
            raise InputError(f"several links join {router!r} and {neighbour!r}; name one under `port` or `link`")
        return found

    def _members(self, row: dict[str, str], port: str, found: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
        """The name of a bundle stands for all its members, as it does on a router."""
        links = self._costs.links
        members = [(n, side, member) for n, side in found for member in range(1, len(links[n].cables) + 1)]
        if named := [(n, s, m) for n, s, m in members if port and _plain(links[n].cables[m - 1].ports[s]) == port]:
            return named
        link, side = links[found[0][0]], found[0][1]
        if port and port == _plain(link.interfaces[side]) and not self._first_kind:
            return members
        if port and all(cable.ports[side] for cable in link.cables):
            raise InputError(f"{link_name(link)} has no port {port!r} at {row['router']!r}")
        member = _whole(row.get("member", "1" if len(members) == 1 else ""))
        if not 1 <= member <= len(members):
            raise InputError(f"name a port, or a member of {link_name(link)} from 1 to {len(members)}")
        return [members[member - 1]]

    def _new_cost(self, row: dict[str, str], verb: Verb, link: int, side: int) -> int:
        costs, text = self._costs, row.get("cost", "")
        if verb == "restore cost" and (not text or (self._first_kind and not costs.is_own(link))):
            return costs.usual[link][side]
        return costs.drained if self._first_kind and _whole(text) == DRAINED_COST["ospf"] else self._cost(text)

    def _cost(self, text: str) -> int:
        costs = self._costs
        if not 1 <= (cost := _whole(text)) <= costs.drained:
            raise InputError(
                f"a cost in {IGP_NAMES[costs.igp]} is a whole number from 1 to {costs.drained}, not {text!r}"
            )
        return cost


def _whole(text: str) -> int:
    """0 if it is no whole number. As it must be one, 65.535 is taken to have its thousands grouped."""
    if re.fullmatch(r"\d{1,3}([., '\u00a0\u202f]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    is_number = re.fullmatch(r"\d{1,12}([.,]\d*)?([eE]\+?\d\d?)?", text)
    return int(value) if is_number and (value := float(text.replace(",", "."))).is_integer() else 0


def _plain(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it, and the spaces that a table does not keep."""
    return " ".join(name.lstrip("'").split())
