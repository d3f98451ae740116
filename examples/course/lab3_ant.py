"""Lab 3: write an ant. README.md has the question. Check your answer with: python check.py 3"""

from collections import Counter

from antlab.plugin import DistanceVector, FlowKey, Message, Path

ANTS_PER_FLOW = 300


class Ant(Message, frozen=True):
    """An ant cannot be changed. To send it on, make a new one."""

    counted_as = "ant_hops"
    number: int
    # (source, target)
    flow: FlowKey
    rate: float
    # The routers that it has visited on its way out, from the source on.
    trail: Path
    # The power that the flow would add along the trail.
    cost: float
    homeward: bool


class Explorer(DistanceVector):
    """Each router runs one of these, and knows only its own links."""

    messages = (*DistanceVector.messages, Ant)
    follow_meaning = "the power that the flow would add on the link"

    def __init__(self, router):
        super().__init__(router)
        self.handlers[Ant] = self.on_ant
        self.sent = Counter()
        # Target → the lowest cost that an ant has brought home.
        self.best = {}
        router.colony.start(self.launch, lambda flow: self.sent[flow.key] < ANTS_PER_FLOW)

    def launch(self, flow, number):
        self.sent[flow.key] += 1
        self.on_ant(None, Ant(number, flow.key, flow.rate, (self.router.name,), 0.0, homeward=False))

    def on_ant(self, came_by, ant):
        (source, target), here = ant.flow, self.router.name
        if not ant.homeward and here != target and self.ways_on(ant):
            self.go_on(ant)
        elif here != source:
            self.go_home(ant)
        else:
            if flow := self.router.flows.get(target):
                self.at_home(ant, flow)
            self.router.colony.returned(ant.number)

    def ways_on(self, ant):
        """Each neighbour that the ant has not visited → the power that its flow would add on the link there."""
        ports = self.router.neighbours
        return {name: ports[name].marginal_power(ant.flow, ant.rate) for name in ports if name not in ant.trail}

    def follow_scores(self, ant):
        """For `antlab run --follow`. It is given the ant that has just left, whose trail has the next router too."""
        ports = self.router.neighbours
        scores = {name: ports[name].marginal_power(ant.flow, ant.rate) for name in ports if name not in ant.trail[:-1]}
        return None if ant.homeward else scores

    def go_on(self, ant):
        """Step 1. Send the ant to one of `self.ways_on(ant)`, with that router in its trail and the link in its cost.

        self.router.rng.choice(a_list) picks at random, and self.router.neighbours[name].send(an_ant) sends.
        """

    def go_home(self, ant):
        """Step 2. Send the ant, with homeward=True, to the router before this one in its trail."""

    def at_home(self, ant, flow):
        """Step 3. If the ant has found the best way so far, call self.router.flows.move(flow, ant.trail).

        An ant that met a dead end comes home too. Its trail does not end at flow.target.
        """
