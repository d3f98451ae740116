"""A protocol with two parameters, swept over three networks. It writes the folder `results` and `saving.pdf`."""

from typing import Annotated

import antlab


class Spread(antlab.plugin.DistanceVector):
    """Sets each path up over the least loaded of the links that lie on a shortest path."""

    class Parameters(antlab.plugin.Parameters):
        epsilon: Annotated[float, "How often it takes one of those links at random instead."] = 0.1
        choices: Annotated[int, "How many of them it looks at."] = 2

    def next_hop(self, target, trail):
        rng, ports = self.router.rng, self.router.neighbours
        names = self.shortest_next_hops(target)
        names = rng.sample(names, min(len(names), self.parameters.choices))
        if names and rng.random() < self.parameters.epsilon:
            return names[0]
        return min(names, key=lambda name: ports[name].load, default=None)


result = antlab.sweep(
    ["grid:3x3", "grid:3x4", "grid:4x4"],
    protocols=["spf", Spread],
    parameters={"epsilon": [0, 0.5, 1], "choices": [1, 2]},
    seeds=3,
    out="results",
)
antlab.plot(result, "epsilon").savefig("saving.pdf")
for row in result["summary"]:
    print(row["network"], row["label"], f"{row['saving_mean']:.1%}")
