"""Each flow keeps to shortest paths, and at every fork takes the link on which it adds the least power."""

from collections import Counter

from antlab.plugin import DistanceVector, Flow, FlowKey, Message, Path, Port, Router

ANTS_PER_FLOW = 10


class Ant(Message, frozen=True):
    counted_as = "ant_hops"
    number: int
    flow: FlowKey
    rate: float
    trail: Path
    homeward: bool


class Downhill(DistanceVector):
    """Sends ten ants for each flow, and moves the flow to the paths that they take."""

    messages = (*DistanceVector.messages, Ant)
    follow_meaning = "the power that the flow adds on the link; less is better"

    def __init__(self, router: Router) -> None:
        super().__init__(router)
        self.handlers[Ant] = self.on_ant
        self.sent: Counter[FlowKey] = Counter()
        router.colony.start(self.launch, lambda flow: self.sent[flow.key] < ANTS_PER_FLOW)

    def launch(self, flow: Flow, number: int) -> None:
        self.sent[flow.key] += 1
        self.on_ant(None, Ant(number, flow.key, flow.rate, (), homeward=False))

    def added_power(self, ant: Ant) -> dict[str, float]:
        nearer = (name for name in self.shortest_next_hops(ant.flow[1]) if name not in ant.trail)
        return {name: self.router.neighbours[name].marginal_power(ant.flow, ant.rate) for name in nearer}

    def follow_scores(self, ant: Ant) -> dict[str, float] | None:
        return None if ant.homeward else self.added_power(ant)

    def on_ant(self, came_by: Port | None, ant: Ant) -> None:
        router, (source, target) = self.router, ant.flow
        trail = ant.trail if ant.homeward else (*ant.trail, router.name)
        if not ant.homeward and router.name != target:
            if added := self.added_power(ant):
                port = router.neighbours[min(added, key=lambda name: added[name])]
                port.send(Ant(ant.number, ant.flow, ant.rate, trail, homeward=False))
        elif router.name != source:
            if back := router.neighbours.get(trail[trail.index(router.name) - 1]):
                back.send(Ant(ant.number, ant.flow, ant.rate, trail, homeward=True))
        else:
            flow = router.flows.get(target)
            # If all flows moved at once, they would all pick the same link. Only a few move in each round.
            if flow and self.sent[flow.key] < ANTS_PER_FLOW and router.rng.random() < 0.3:
                router.flows.move(flow, trail)
            router.colony.returned(ant.number)
