"""A protocol with two parameters, swept over three networks. It writes the folder `results` and `saving.pdf`."""

from typing import Annotated

import antlab


class Spread(antlab.plugin.DistanceVector):
    """Spreads the flows over the shortest paths, where spf gives them all the first one."""

    class Parameters(antlab.plugin.Parameters):
        epsilon: Annotated[float, "How often a router draws the next hop at random."] = 0.5
        hops: Annotated[int, "Only the first so many routers of a path do."] = 3

    def next_hop(self, target, trail):
        rng, names = self.router.rng, self.shortest_next_hops(target)
        if names and len(trail) <= self.parameters.hops and rng.random() < self.parameters.epsilon:
            return rng.choice(names)
        return super().next_hop(target, trail)


result = antlab.sweep(
    ["grid:3x3", "grid:3x4", "grid:4x4"],
    protocols=["spf", Spread],
    parameters={"epsilon": [0, 0.5, 1], "hops": [1, 3]},
    seeds=3,
    out="results",
    figures=False,
)
antlab.plot(result, "epsilon").savefig("saving.pdf")
for row in result["summary"]:
    print(row["network"], row["label"], f"{row['saving_mean']:.1%}")
