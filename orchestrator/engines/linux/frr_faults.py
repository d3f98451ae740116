"""A lab's failures, carried out on FRR's routers. They need no agent, and no agent or watchdog can undo them."""

from collections import defaultdict

from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.shaping import frame_loss_rules
from nodeagent.kernel.tools import run_script
from orchestrator.engines.linux.frr import FrrNetwork
from orchestrator.errors import NotReached
from orchestrator.model.world import World


class FrrFaults:
    """A link that has failed has `shutdown` at both ends. An agent leaves that alone, even on a port that it had shut
    itself, which the kernel's state alone could not tell it.
    """

    def __init__(self, network: FrrNetwork) -> None:
        self._network = network
        # What has been carried out, by router. An earlier orchestrator of the lab may have left anything.
        known = network.lab.sites if network.is_new else ()
        self._cut: dict[str, set[str]] = {name: set() for name in known}
        self._losses: dict[str, dict[str, float]] = {name: {} for name in known}

    def follow(self, world: World) -> None:
        lab = self._network.lab
        cut, losses = defaultdict[str, set[str]](set), defaultdict[str, dict[str, float]](dict)
        for number, link in enumerate(lab.costs.links):
            is_silent = world.failed_links.get(link.ends)
            for name, interface in lab.ends(number):
                if is_silent is False or not all(map(world.is_up, link.ends)):
                    cut[name].add(interface)
                if loss := 1.0 if is_silent else world.losses.get(link.ends):
                    losses[name][interface] = loss
        try:
            self._set_losses(losses)
            self._set_cuts(cut)
        except DataPlaneError as error:
            raise NotReached(f"the real links have not followed: {error}") from None

    def _set_losses(self, losses: defaultdict[str, dict[str, float]]) -> None:
        for name, attachment in self._network.attachments.items():
            if losses[name] != self._losses.get(name):
                run_script(attachment, "nft", frame_loss_rules(losses[name]))
                self._losses[name] = losses[name]

    def _set_cuts(self, cut: defaultdict[str, set[str]]) -> None:
        """Only what changes is touched, since `no shutdown` would wake a port that sleeps."""
        network, commands = self._network, defaultdict[str, list[str]](list)
        for name in network.attachments:
            before = self._cut[name] if name in self._cut else network.held_down(name)
            for interface in sorted(before ^ cut[name]):
                commands[name] += [f"interface {interface}", "shutdown" if interface in cut[name] else "no shutdown"]
        network.configure(commands)
        self._cut = cut
