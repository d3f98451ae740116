"""How the sockets to a router's kernel and daemons are opened: in this process's namespaces, or in a lab's."""

import os
import socket
from collections.abc import Callable

from nodeagent.kernel import syscalls
from nodeagent.kernel.attachment import Attachment


class Reach:
    """Without an `attachment`, the router is the one that this process runs on."""

    def __init__(self, attachment: Attachment | None = None) -> None:
        self._attachment = attachment
        # What a forked process must keep open to reach the router too.
        self.descriptors = tuple(attachment.descriptors.values()) if attachment else ()

    def open(self, make: Callable[[], socket.socket]) -> socket.socket:
        """Call `make` at the router. A socket stays in the namespace where it was made. Raises `OSError`."""
        if not self._attachment:
            return make()
        ours, theirs = socket.socketpair()
        with ours, theirs:
            if not (child := os.fork()):
                status = 1
                try:
                    self._attachment.enter_network()
                    syscalls.join(self._attachment.descriptors["mnt"])
                    made = make()
                    socket.send_fds(theirs, [b"."], [made.fileno()])
                    status = 0
                except OSError as error:
                    status = error.errno or 1
                finally:
                    os._exit(status)
            if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
                raise OSError(status, os.strerror(status))
            (descriptor,) = socket.recv_fds(ours, 1, 1)[1]
        os.set_inheritable(descriptor, False)
        return socket.socket(fileno=descriptor)
