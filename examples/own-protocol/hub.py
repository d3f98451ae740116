"""Gathers the flows on the links that lead to one hub, and lets the links that are then idle sleep."""

from collections import defaultdict, deque

from antlab.plugin import DistanceVector, FlowKey, Message, Path, Port, Router

HOLD_SECONDS, CALM_ROUNDS = 3600, 15


class Ant(Message, frozen=True):
    counted_as = "ant_hops"
    flow: FlowKey
    rate: float
    goals: Path  # Where it has yet to go: the hub, the target, and home.
    path: Path


class Alarm(Message, frozen=True):
    seconds: float


class Hub(DistanceVector):
    """The hub is the router with the smallest name. After an overload, all links stay awake for an hour."""

    can_sleep = True
    messages = (*DistanceVector.messages, Ant, Alarm)

    def __init__(self, router: Router) -> None:
        super().__init__(router)
        self.handlers |= {Ant: self.on_ant, Alarm: self.on_alarm}
        self.needs: defaultdict[str, deque[int]] = defaultdict(lambda: deque([1], maxlen=4))
        self.alarm_ends, self.calm_rounds = 0.0, 0

    def hello_round(self, *, injected: bool) -> None:
        router, next_hops = self.router, self.shortest_paths()
        hub, alarm = min([router.name, *next_hops]), max(self.alarm_ends - router.day.now, 0.0)
        self.calm_rounds += 1
        for name, port in router.ports.items():
            # The first hops towards the hub form a tree, which keeps the network whole.
            needed = alarm or port.load or name == next_hops.get(hub) or name not in next_hops
            self.needs[name].append(port.members_for(port.load) if needed else 0)
            router.sleep.want(port, max(self.needs[name]))
            if port.load > port.limit and port.awake == port.members:
                self.on_alarm(port, Alarm(HOLD_SECONDS))
            if alarm:
                port.send(Alarm(alarm))
        for flow in router.flows:
            # Flows that moved together would all count on the same room.
            if router.rng.random() < 0.3:
                self.on_ant(None, Ant(flow.key, flow.rate, (router.name if alarm else hub, *flow.key[::-1]), ()))

    def on_ant(self, came_by: Port | None, ant: Ant) -> None:
        router, goals, path = self.router, ant.goals, ant.path
        if len(goals) > 1:
            path = (*path[: path.index(router.name) if router.name in path else None], router.name)
        while goals[:1] == (router.name,):
            goals = goals[1:]
        if not goals and (flow := router.flows.get(ant.flow[1])):
            router.flows.move(flow, path)
        elif goals and (port := router.neighbours.get(self.next_hop(goals[0], ()) or "")):
            has_room = port.load + ant.rate <= 0.7 * port.limit or ant.flow in port.flows
            if has_room or len(goals) == 1 or router.day.now < self.alarm_ends:
                port.send(Ant(ant.flow, ant.rate, goals, path))

    def on_alarm(self, came_by: Port, alarm: Alarm) -> None:
        self.alarm_ends = max(self.alarm_ends, self.router.day.now + alarm.seconds)

    def load_changed(self, flow: FlowKey) -> None:
        self.calm_rounds = 0
        for port in self.router.neighbours.values():
            if port.load:
                self.router.sleep.want(port, max(port.wanted, port.members_for(port.load)))

    @property
    def waiting(self) -> bool:
        return self.calm_rounds < CALM_ROUNDS
