"""The keeper: the process that makes a lab's namespaces, and hands them to its routers and to `antlab exec`.

It is given a listening socket, and ends when the last connection to it closes. It is process 1 to every program that
was started in the lab, so the kernel then kills those. Nothing else holds the namespaces, which therefore vanish.
"""

import contextlib
import os
import selectors
import signal
import socket
import sys

import msgspec

from broker.open_files import raise_open_file_limit
from nodeagent.kernel import syscalls
from nodeagent.kernel.attachment import is_own
from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.messages import Attach, Build, Reply
from orchestrator.engines.linux.isolation import isolate, mount_own_files
from orchestrator.engines.linux.wiring import has_netem, make_namespaces

_REQUEST_SECONDS = 5.0
# For each router: its namespace, its connection, and what `ip` opens of the namespace for each of its links.
_FILES_PER_ROUTER, _OTHER_FILES = 16, 1024


class Keeper:
    """Answers requests one at a time. With a `failure`, it only tells of that."""

    def __init__(self, listener: socket.socket, *, owns_users: bool, failure: str = "") -> None:
        self._listener, self._failure = listener, failure
        self._kinds = ("user", "mnt", "pid") if owns_users else ("mnt", "pid")
        self._built: Build | None = None
        self._shared: dict[str, int] = {}
        self._networks: dict[str, int] = {}
        self._netem = False

    def serve(self) -> None:
        """Whoever started us has connected already."""
        selector = selectors.DefaultSelector()
        selector.register(self._listener, selectors.EVENT_READ)
        self._accept(selector)
        while len(selector.get_map()) > 1:
            for key, _ in selector.select():
                if key.fileobj is self._listener:
                    self._accept(selector)
                elif not self._answer(key.data):
                    selector.unregister(key.data)
                    key.data.close()

    def _accept(self, selector: selectors.BaseSelector) -> None:
        connection, _ = self._listener.accept()
        if is_own(connection):
            connection.settimeout(_REQUEST_SECONDS)
            selector.register(connection, selectors.EVENT_READ, connection)
        else:
            connection.close()

    def _answer(self, connection: socket.socket) -> bool:
        """False if the connection has ended."""
        try:
            with connection.makefile("rb") as stream, contextlib.ExitStack() as opened:
                request = msgspec.json.decode(stream.readline(), type=Build | Attach)
                reply, descriptors = self._carry_out(request, opened)
                line = msgspec.json.encode(reply) + b"\n"
                socket.send_fds(connection, [line[:1]], descriptors)
                connection.sendall(line[1:])
        except (OSError, msgspec.DecodeError):
            return False
        return True

    def _carry_out(self, request: Build | Attach, opened: contextlib.ExitStack) -> tuple[Reply, list[int]]:
        if isinstance(request, Build) and not (self._built or self._failure):
            self._build(request)
        if self._failure or not self._built:
            return Reply(self._failure or "the lab is still starting; try again in a moment"), []
        sites = self._built.sites
        if isinstance(request, Build):
            other = "routers of an earlier lab of this name still run another network; stop them, or change --lab"
            return Reply("" if request.sites == sites else other, self._netem), []
        directory = {name: (site.address, site.hostname) for name, site in sites.items()}
        if request.router not in sites:
            return Reply(directory=directory), []
        descriptors = self._shared | {"net": self._networks[request.router]}
        if request.udp_socket:
            syscalls.join(descriptors["net"])
            descriptors["udp"] = opened.enter_context(socket.socket(type=socket.SOCK_DGRAM)).fileno()
        return Reply("", self._netem, sites[request.router], directory, tuple(descriptors)), [*descriptors.values()]

    def _build(self, request: Build) -> None:
        raise_open_file_limit(_FILES_PER_ROUTER * len(request.sites) + _OTHER_FILES)
        try:
            mount_own_files(request.empty_folders, request.files)
            self._shared = {kind: os.open(f"/proc/self/ns/{kind}", os.O_RDONLY) for kind in self._kinds}
            if "/run" in request.empty_folders:
                self._shared["run"] = os.open("/run", os.O_RDONLY)
            self._networks = make_namespaces(request.sites)
            self._netem = has_netem()
        except DataPlaneError as error:
            self._failure = str(error)
        except OSError as error:
            self._failure = f"the kernel refused the lab's namespaces: {error}"
        self._built = request
        # Process 1 inherits every orphan of its namespace, and this has the kernel reap them.
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)


def main() -> None:
    listener = socket.socket(fileno=int(sys.argv[1]))
    try:
        owns_users = isolate(as_root="--as-root" in sys.argv)
    except DataPlaneError as error:
        Keeper(listener, owns_users=False, failure=str(error)).serve()
        return
    if child := os.fork():
        listener.close()
        os.waitpid(child, 0)
    else:
        # With no handler, process 1 is deaf to this signal from inside its namespace.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        Keeper(listener, owns_users=owns_users).serve()


if __name__ == "__main__":
    main()
    os._exit(0)
