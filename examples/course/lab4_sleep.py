"""Lab 4: put a link to sleep. README.md has the question. Check your answer with: python check.py 4"""

from antlab import plugin

# The traffic that one member can carry.
MEMBER_CAPACITY = 100


class Sleeper(plugin.DistanceVector):
    can_sleep = True

    class Parameters(plugin.Parameters):
        gateway: str = "r0"  # The router that joins the network to the world

    def __init__(self, router):
        super().__init__(router)
        self.rounds = 0

    def hello_round(self, *, injected):
        """It is called about once a second. In the first rounds, the routers are still learning their ways."""
        super().hello_round(injected=injected)
        self.rounds += 1
        if self.rounds > 3:
            for port in list(self.router.neighbours.values()):
                self.router.sleep.want(port, self.members_wanted(port))

    def members_wanted(self, port):
        """How many of this link's members this end wants awake. The link sleeps if both ends say 0.

        port.neighbour is the router at the other end, and port.load the traffic that this router sends there.
        self.next_hop(name, ()) is the neighbour through which this router reaches the router `name`.
        self.parameters.gateway is the name of one router, and is the same for all.
        """
        # This keeps everything awake, as networks do today.
        return port.members
