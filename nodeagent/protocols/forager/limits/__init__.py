"""How `forager` keeps to its limits, and puts links to sleep. docs/ant-sleep.md explains it."""

from functools import partial

from nodeagent.core.flow import Flow
from nodeagent.core.messages import FlowKey, Path
from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distances
from nodeagent.protocols.forager import BaseForager
from nodeagent.protocols.forager.limits.all_awake import AllAwake
from nodeagent.protocols.forager.limits.bypasses import Bypasses
from nodeagent.protocols.forager.limits.clearing import Clearing
from nodeagent.protocols.forager.limits.contention import Contention
from nodeagent.protocols.forager.limits.evacuation import Evacuation
from nodeagent.protocols.forager.limits.flooding import Flooding
from nodeagent.protocols.forager.limits.links import Links
from nodeagent.protocols.forager.limits.members import Members
from nodeagent.protocols.forager.limits.messages import MESSAGES, Event, News, Relayed
from nodeagent.protocols.forager.limits.path_limits import PathLimits
from nodeagent.protocols.forager.limits.proof import Proof
from nodeagent.protocols.forager.limits.relief import Relief
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.sleep import Sleep
from nodeagent.protocols.forager.limits.tasks import Job, Tasks, as_work
from nodeagent.protocols.forager.limits.wakeups import Change, Wakeups
from nodeagent.protocols.forager.limits.waking import Waking

_HELLO_SECONDS = 1.0


class Forager(BaseForager):
    """Ants move each flow to the path on which it adds the least power, within the limits, and links may sleep.

    The parts that see to the limits and to sleep do nothing until woken. `_connect_parts` lists what wakes each.
    """

    messages = (*BaseForager.messages, *MESSAGES)
    can_sleep = keeps_limits = True

    def __init__(self, router: RouterServices) -> None:
        super().__init__(router)
        settings, moves, distances = router.settings, self.moves, self.distances
        self._wakeups = wakeups = Wakeups()
        self._tasks = tasks = Tasks(router)
        self._requests = requests = Requests(router, tasks, distances, self.next_hop)
        self._flooding = flooding = Flooding(router, tasks, wakeups)
        self._links = links = Links(router)
        self._seekers = seekers = Seekers(router, requests, flooding, distances)
        clearing = Clearing(router, tasks, requests, seekers)
        self._relief = Relief(router, tasks, requests, seekers, clearing, moves)
        self._bypasses = Bypasses(router, tasks, seekers) if settings.protect else None
        self._all_awake = self._path_limits = self._members = None
        self._limits_delay = settings.max_added_delay is not None
        if settings.max_stretch or self._limits_delay:
            if settings.sleep or self._limits_delay:
                self._all_awake = AllAwake(router, tasks, requests, partial(wakeups.fire, Change.BASELINES))
            self._path_limits = PathLimits(
                router, tasks, requests, seekers, clearing, moves, distances, self._all_awake
            )
        if settings.sleep:
            self._members = Members(router, links, moves.reservations)
            self._sleep = Sleep(router, tasks, requests, links, self._members)
            self._waking = Waking(router, tasks, requests, flooding, links, Proof(router, seekers))
            self._contention = contention = Contention(router, tasks)
            seekers.on_ranked = contention.note_search
            self._evacuation = Evacuation(router, tasks, requests, flooding, links, seekers, contention, moves)
        links.on_phase, links.on_woken = self._phase_changed, self._members_woken
        self.handlers |= dict.fromkeys(requests.handlers, requests.receive)
        self.handlers |= {Relayed: requests.on_relayed, News: flooding.on_news}
        self._watches_distances = bool(settings.sleep or self._path_limits or settings.protect)
        if self._watches_distances:
            self._on_distances_advert, self.handlers[Distances] = self.handlers[Distances], self._on_advert
        self._distances_changed = partial(wakeups.fire, Change.DISTANCES)
        self._was_paused = True
        self._carriers: dict[str, bool] = {}
        self._delays: dict[str, float] = {}
        self._connect_parts()

    def _connect_parts(self) -> None:
        """Each line is an action and its causes. The actions of one cause run from the top down."""
        on, tasks, relief = self._wakeups.on, self._tasks, self._relief
        failure, link_up, room, spare = Event.FAILURE, Event.LINK_UP, Event.ROOM, Event.SPARE
        on(self._seekers.announce_room, Change.LOAD, Change.PHASE, Change.MEMBERS_WOKEN)
        on(relief.budget.renew_all, failure)
        on(partial(relief.budget.renew_all, "clearing"), link_up)
        on(relief.start_if_overloaded, Change.OVERLOAD, Change.CONFIGURATION, room, link_up)
        if self._watches_distances:
            debounce = Job(tasks, as_work(self._distances_changed), lambda: tasks.crossing_time / 10)
            on(debounce.request, Change.ADVERT, Change.NEIGHBOUR_DOWN, Change.CONFIGURATION)
            if self._all_awake:
                on(debounce.request, Change.PHASE)
        if paths := self._path_limits:
            on(paths.budget.renew_all, failure)
            on(paths.enforce, Change.OWN_FLOW, Change.DISTANCES, Change.BASELINES, failure, link_up, room)
        if self._limits_delay:
            # A change of delay can open a way for a flow that had none.
            on(relief.start_if_overloaded, Change.BASELINES)
        if self.router.settings.sleep:
            on(self._waking.count_failure, failure)
            on(self._waking.check_sleeping_links, Change.DISTANCES, Change.CONFIGURATION, failure)
            on(self._contention.note_load_change, Change.LOAD)
            on(self._evacuation.note_spare_link, spare)
            on(self._evacuation.reopen_own_links, failure)
            on(self._evacuation.forget_failed_tries, failure, link_up)
            on(self._evacuation.note_reopened_link, Event.REOPENED)
            on(self._evacuation.forget_conflicts, failure, link_up, Event.TRAFFIC)
            on(self._evacuation.schedule_tries, Change.CONFIGURATION, failure, link_up, spare, Event.TRAFFIC)
            on(self._links.repeat_wishes, Change.DISTANCES, Change.CONFIGURATION)
            on(self._sleep.schedule_surplus_check, Change.LOAD, Change.NEIGHBOUR_UP, Change.CONFIGURATION)
            on(self._sleep.postpone_switching_off, spare)
        if self._all_awake:
            # After `Waking`, since a port that has just gone back to sleep counts as a working link again.
            on(self._all_awake.update_working_links, Change.DISTANCES)
        if self._bypasses:
            on(self._bypasses.schedule_refresh, Change.CONFIGURATION, failure, link_up, spare)
        on(partial(self._requests.give_up, None), failure)

    def bypassed(self, path: Path, port: Port) -> Path:
        return self._bypasses.bypassed(path, port) if self._bypasses else ()

    def configured(self) -> None:
        router = self.router
        carriers = {name: port.config.carrier for name, port in router.ports.items()}
        if any(has and not self._carriers.get(name, True) for name, has in carriers.items()):
            self._flooding.flood_soon(Event.LINK_UP)
        if (self._was_paused, self._carriers) != (router.settings.paused, carriers):
            self._was_paused, self._carriers = router.settings.paused, carriers
            self._wakeups.fire(Change.CONFIGURATION)
        if self._all_awake and self._limits_delay:
            before, self._delays = self._delays, {name: port.config.delay for name, port in router.ports.items()}
            for name in (name for name, delay in before.items() if delay != self._delays[name]):
                router.signalling.delay_changed(router.ports[name])
                self._all_awake.count_afresh()

    def neighbour_up(self, port: Port) -> None:
        settings = self.router.settings
        port.restrict(settings.max_utilisation or 1.0, sleeps=settings.sleep)
        super().neighbour_up(port)
        if self._members:
            self._members.neighbour_up(port)
        if self._all_awake:
            self._all_awake.neighbour_up(port)
        self._wakeups.fire(Change.NEIGHBOUR_UP)
        if not settings.paused and (port.config.capacity or self._watches_distances):
            self._flooding.flood_soon(Event.LINK_UP)

    def neighbour_down(self, port: Port) -> None:
        lost = port.phase is not Phase.ASLEEP
        super().neighbour_down(port)
        self._requests.give_up(port.neighbour)
        if self._all_awake and lost:
            self._all_awake.neighbour_lost(port)
        self._wakeups.fire(Change.NEIGHBOUR_DOWN)
        if self._watches_distances and lost:
            self._flooding.flood(Event.FAILURE)

    def sleep_changed(self, port: Port) -> None:
        self._links.sleep_changed(port)

    def _members_woken(self, port: Port) -> None:
        self._wakeups.fire(Change.MEMBERS_WOKEN)
        if not port.channel:
            # The other end's hello may be about to come.
            self._tasks.call_later(_HELLO_SECONDS, self._distances_changed)

    def traffic_changed(self) -> None:
        super().traffic_changed()
        self._wakeups.fire(Change.OWN_FLOW)
        if self.router.settings.sleep and not self.router.settings.paused:
            self._flooding.flood_soon(Event.TRAFFIC)

    def path_changed(self, flow: Flow) -> None:
        super().path_changed(flow)
        if self._path_limits:
            self._path_limits.path_changed(flow)

    def load_changed(self, flow: FlowKey) -> None:
        super().load_changed(flow)
        entry = self.router.table.carrying.get(flow)
        if port := entry and entry.downstream:
            if self._members:
                self._members.provide(port, port.load)
            if port.load > port.limit:
                self._wakeups.fire(Change.OVERLOAD)
        self._wakeups.fire(Change.LOAD)

    @property
    def busy(self) -> bool:
        return super().busy or self._requests.busy

    @property
    def waiting(self) -> bool:
        return self._tasks.waiting

    def _on_advert(self, port: Port, advert: Distances) -> None:
        self._on_distances_advert(port, advert)
        self._wakeups.fire(Change.ADVERT)

    def _set_up_failed(self, flow: Flow) -> None:
        super()._set_up_failed(flow)
        self._wakeups.fire(Change.OWN_FLOW)

    def _phase_changed(self, port: Port, before: Phase) -> None:
        self.pheromone.schedule_diffusion()
        self._wakeups.fire(Change.PHASE)
        if self.router.settings.sleep:
            self._waking.phase_changed(port)
            self._sleep.phase_changed(port)
            self._evacuation.phase_changed(port, before)


# The entry point has this name, which an editable install keeps when the source is updated.
LimitedForager = Forager
