"""How each pair's traffic splits over the link directions, by the checker's routing."""

from collections.abc import Mapping

from orchestrator.planning.schedule.model.ecmp import Routes, Tree

# A direction → the share of one pair's traffic that it carries.
Split = dict[int, float]


def splits_on(routes: Routes, tree: Tree, others: Mapping[str, Split]) -> dict[str, Split]:
    """From each router of the `tree` to its target. `others` are those of the routers that the tree leads on to."""
    splits: dict[str, Split] = {}
    for router, hops in tree.next_hops.items():
        splits[router] = split = dict.fromkeys(hops, 1 / len(hops)) if hops else {}
        for hop in hops:
            head = routes.heads[hop]
            for direction, share in (splits if head in splits else others)[head].items():
                split[direction] = split.get(direction, 0.0) + share / len(hops)
    return splits


def all_splits(routes: Routes) -> dict[str, dict[str, Split]]:
    """Target → source → split, for each pair that has a path."""
    return {target: splits_on(routes, tree, {}) for target, tree in routes.trees.items()}
