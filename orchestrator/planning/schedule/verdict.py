"""Holds what the checker has measured against the limits."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.schedule.checker import Floats, Measurements
from orchestrator.planning.schedule.model.failures import Outage
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.sleep_hours import may_sleep
from orchestrator.planning.schedule.model.timetable import MOMENT, Schedule, days_of
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.schema.schedule import FAILURE_KINDS, Broken, Failure, FailureKind, Load, WorstFailure
from orchestrator.text.phrases import several
from orchestrator.text.schedules import describe_against_today
from orchestrator.text.sleep import direction_name, link_name
from topologies.cables import IgpLink
from topologies.durations import duration_text

Flags = NDArray[np.bool_]
# A limit's name, how often it is broken, and its worst case in words.
_Finding = tuple[str, int, str]

# Loads are sums of floats, so one that is exactly at its limit may pass it by this factor.
_ROUNDING = 1 + 1e-9


def name_of(link: IgpLink) -> str:
    return link_name(link.ends, link.name)


class Verdict:
    """Compares a schedule's `measured` figures with the limits, and with those of the `whole` network.

    Both have been through the `outages`. `times` names each piece of time.
    """

    def __init__(
        self,
        schedule: Schedule,
        limits: ScheduleLimits,
        outages: Sequence[Outage],
        measured: Measurements,
        whole: Measurements,
        times: Sequence[str],
    ) -> None:
        self._schedule, self._limits, self._outages, self._times = schedule, limits, outages, times
        self._measured, self._whole = measured, whole
        self._overloaded: Flags = whole.utilisation.max(axis=0) > limits.max_utilisation * _ROUNDING
        # `[outage, piece]`: the failures that the whole network does not survive, and those that are worse than there.
        self._excused: Flags = (whole.failure_utilisation > _ROUNDING) | (whole.failure_cuts > 0)
        self._worse: Flags = (measured.failure_joined < whole.failure_joined) | (
            measured.failure_judged > np.maximum(whole.failure_judged, 1.0) * _ROUNDING
        )

    def overloaded_steps(self) -> list[Load]:
        """Those that pass the limit on load even with everything awake."""
        return [self._load_at(self._whole, piece) for piece in np.flatnonzero(self._overloaded).tolist()]

    def worst_load(self) -> Load:
        return self._load_at(self._measured, int(self._measured.utilisation.max(axis=0).argmax()))

    def worst_failures(self) -> list[WorstFailure]:
        """For each kind that the network has. Any failure that is worse than today comes before all that are not."""
        rows: list[WorstFailure] = []
        for kind in FAILURE_KINDS:
            among = self._of(kind)
            worst = self._worst_of(self._measured, among & self._worse) or self._worst_of(self._measured, among)
            if today := self._worst_of(self._whole, among):
                steps, asked = int((among & self._worse).any(axis=0).sum()), kind in self._limits.kinds
                rows.append(
                    {"kind": kind, "asked": asked, "worse_steps": steps, "worst": worst, "all_awake_worst": today}
                )
        return rows

    def worst_link_failure(self) -> Failure | None:
        """Leaving out those that the whole network does not survive, unless the schedule makes them worse."""
        return self._worst_of(self._measured, self._of("link") & (~self._excused | self._worse))

    def worst_link_failure_when_whole(self) -> Failure | None:
        return self._worst_of(self._whole, self._of("link") & ~self._excused)

    def excused(self) -> list[Failure]:
        """Each link whose failure the whole network does not survive at some step, with its worst one."""
        outages = np.arange(len(self._excused))[:, None]
        return [
            {**worst, "steps": int(self._excused[outage].sum())}
            for outage in np.flatnonzero((self._of("link") & self._excused).any(axis=1)).tolist()
            if (worst := self._worst_of(self._whole, outages == outage))
        ]

    def broken(self) -> list[Broken]:
        """One row for each limit that is broken, with how often and its worst case in words."""
        findings = (*self._broken_by_traffic(), *self._broken_by_changes(), *self._broken_by_ports())
        return [{"limit": limit, "count": int(count), "text": text} for limit, count, text in findings if count]

    def _broken_by_traffic(self) -> Iterator[_Finding]:
        measured, whole, limits = self._measured, self._whole, self._limits
        peaks = measured.utilisation.max(axis=0)
        # A step that is overloaded anyway is the schedule's fault only if that makes it worse.
        too_full = peaks > np.maximum(limits.max_utilisation, whole.utilisation.max(axis=0)) * _ROUNDING
        load, count = self._load_at(measured, int((peaks * too_full).argmax())), int(too_full.sum())
        worst = f"{direction_name(load)} reaches {load['utilisation']:.1%} at {load['time']}"
        yield (
            "max_utilisation",
            count,
            f"a link passes {limits.max_utilisation:.0%} in {several(count, 'step')}: {worst}",
        )

        apart = measured.joined < whole.joined
        count, first = int(apart.sum()), self._times[int(apart.argmax())]
        yield "connected", count, f"routers are cut off in {several(count, 'step')}, first at {first}"

        fatal = self._worse & self._of(*limits.kinds)
        if failure := self._worst_of(measured, fatal):
            count, worst = int(fatal.any(axis=0).sum()), describe_against_today(failure)
            yield "reserve", count, f"a failure is worse than today in {several(count, 'step')}: {worst}"

        if limits.max_added_delay_ms is not None:
            added = 1000 * measured.added_delay
            count = int((added > limits.max_added_delay_ms + 1e-9).sum())
            worst = f"{added.max():.3g} ms at {self._times[int(added.argmax())]}"
            yield "max_added_delay", count, f"too much delay is added in {several(count, 'step')}: {worst}"

    def _broken_by_changes(self) -> Iterator[_Finding]:
        schedule, limits = self._schedule, self._limits
        changed = schedule.changed()
        most = np.array([changed[:, day].sum(axis=1) for day in days_of(schedule.times)]).max(axis=0)
        count = int((most > limits.max_changes).sum())
        worst = f"{name_of(schedule.links[int(most.argmax())])} changes {several(int(most.max()), 'time')} in a day"
        yield (
            "max_changes",
            count,
            f"the limit of {limits.max_changes} changes is passed on {several(count, 'link')}: {worst}",
        )

        holds = np.array([self._shortest_hold(link, row) for link, row in enumerate(changed)])
        if count := int((holds < limits.min_hold - MOMENT).sum()):
            worst = f"{name_of(schedule.links[int(holds.argmin())])} changes again after {duration_text(holds.min())}"
            yield "min_hold", count, f"changes follow too soon on {several(count, 'link')}: {worst}"

    def _shortest_hold(self, link: int, changed: Flags) -> float:
        """A schedule that does not repeat starts from everything awake, and ends by waking everything."""
        schedule, times = self._schedule, self._schedule.times
        moments = np.array(times.starts)[changed].tolist()
        if schedule.daily:
            moments += [moment + times.end - times.starts[0] for moment in moments[:1]]
        else:
            first, last = schedule.awake[link, [0, -1]] < len(schedule.links[link].cables)
            moments = [times.starts[0]] * int(first) + moments + [times.end] * int(last)
        return float(np.diff(moments).min(initial=np.inf))

    def _broken_by_ports(self) -> Iterator[_Finding]:
        schedule, limits, links = self._schedule, self._limits, self._schedule.links
        asleep = (schedule.awake < np.array([len(link.cables) for link in links])[:, None]).any(axis=0)
        outside = asleep & ~may_sleep(schedule.times, limits.sleep_hours)
        count, first = int(outside.sum()), schedule.times.label(schedule.times.starts[int(outside.argmax())])
        yield (
            "sleep_between",
            count,
            f"ports sleep outside {limits.sleep_between} in {several(count, 'step')}, first at {first}",
        )

        fewest = schedule.awake.min(axis=1)
        if shut := [link for link, n in zip(links, fewest, strict=True) if any(c.keep_awake for c in link.cables[n:])]:
            text = f"a cable that must stay awake is shut on {several(len(shut), 'link')}, such as {name_of(shut[0])}"
            yield "keep_awake", len(shut), text

        costs, sets_off = IgpCosts(links, limits.igp), np.unique(schedule.awake == 0, axis=1).T
        if stuck := sorted({link for off in sets_off for link in costs.undrainable(np.flatnonzero(off).tolist())}):
            which = f"{several(len(stuck), 'link')} before the shut, such as {name_of(links[stuck[0]])}"
            yield "drain", len(stuck), f"no legal cost drains {which}"

    def _of(self, *kinds: FailureKind) -> Flags:
        return np.array([outage.kind in kinds for outage in self._outages], bool)[:, None]

    def _load_at(self, measured: Measurements, piece: int) -> Load:
        direction = int(measured.utilisation[:, piece].argmax())
        return self._load(piece, direction, float(measured.utilisation[direction, piece]))

    def _load(self, piece: int, direction: int, utilisation: float) -> Load:
        link = self._schedule.links[direction // 2]
        ends = list(link.ends[::-1] if direction % 2 else link.ends)
        load: Load = {"time": self._times[piece], "link": ends, "utilisation": utilisation}
        if link.name:
            load["link_name"] = link.name
        return load

    def _worst_of(self, measured: Measurements, among: Flags) -> Failure | None:
        """The one that cuts the most routers off, or else that loads a link the most."""
        cuts: Floats = np.where(among & (measured.failure_strikes > 0), measured.failure_cuts, -1)
        if cuts.max(initial=-1) < 0:
            return None
        at = divmod(int(np.where(cuts == cuts.max(), measured.failure_utilisation, -1).argmax()), cuts.shape[1])
        kind, subject, _ = self._outages[at[0]]
        load = self._load(at[1], int(measured.failure_direction[at]), float(measured.failure_utilisation[at]))
        failure: Failure = {
            "time": load["time"],
            "link": load["link"],
            "utilisation": load["utilisation"],
            "kind": kind,
            "failed": [subject] if isinstance(subject, str) else list(self._schedule.links[subject].ends),
            "routers_cut_off": int(cuts[at]),
            "all_awake_routers_cut_off": int(self._whole.failure_cuts[at]),
            "all_awake_utilisation": float(self._whole.failure_utilisation[at]),
        }
        if "link_name" in load:
            failure["link_name"] = load["link_name"]
        if isinstance(subject, int) and (name := self._schedule.links[subject].name):
            failure["failed_name"] = name
        return failure
