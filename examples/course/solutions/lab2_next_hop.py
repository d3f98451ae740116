"""A solution to lab 2: what counts is the power that the flow adds, and not the load or the power as they are."""

from antlab.plugin import DistanceVector

RATE = 10


class Thrifty(DistanceVector):
    def next_hop(self, target, trail):
        def added_power(name):
            port = self.router.neighbours[name]
            return port.power(port.load + RATE) - port.power(port.load)

        return min(self.shortest_next_hops(target), key=added_power, default=None)
