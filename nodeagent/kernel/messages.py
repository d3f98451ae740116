"""What is said to the keeper, the process that makes a lab's network namespaces and hands them out."""

from msgspec import Struct


class Site(Struct, frozen=True):
    """One router's place in the data plane."""

    address: str
    hostname: str
    # Neighbour → the name of the interface that leads there.
    interfaces: dict[str, str]
    # Neighbour → the interfaces of further links that lead there, in the same order at both ends.
    parallel: dict[str, tuple[str, ...]] = {}

    def interfaces_to(self, neighbour: str) -> tuple[str, ...]:
        return self.interfaces[neighbour], *self.parallel.get(neighbour, ())


class Build(Struct, frozen=True, tag=True):
    """Make these namespaces, or confirm that they are the ones that there are."""

    sites: dict[str, Site]
    # Folders that the lab's programs see empty, and then files that they see in place of the machine's own.
    empty_folders: tuple[str, ...] = ()
    files: dict[str, str] = {}


class Attach(Struct, frozen=True, tag=True):
    """Asks for the namespaces of one router. With `udp_socket`, also for a socket that was opened in there."""

    router: str
    udp_socket: bool = False


class Reply(Struct, frozen=True):
    """The answer to either. It comes with one descriptor for each name in `descriptors`."""

    error: str = ""
    # Whether the kernel has netem, without which it cannot delay packets.
    netem: bool = False
    site: Site | None = None
    # Every router's address and host name, as a name server would give them. They tell nothing of the links.
    directory: dict[str, tuple[str, str]] = {}
    descriptors: tuple[str, ...] = ()
