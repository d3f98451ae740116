"""Starting a program at a router, so that it sees that router's network and ends with the lab."""

import contextlib
import os
import resource
import signal
import socket
from pathlib import Path
from typing import NoReturn

from nodeagent.kernel import syscalls
from nodeagent.kernel.attachment import Attachment
from nodeagent.kernel.messages import Site

_PASSED_ON = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2}
# The `si_code` of a signal that a terminal has sent, to the program as well as to us.
_FROM_TERMINAL = 0x80


def enter_and_fork(attachment: Attachment) -> int:
    """Like `os.fork`, but the child is at the router. The parent must go on to `exit_status`.

    Only a child can join the lab's processes. The caller must have one thread.
    """
    try:
        folder = Path.cwd()
    except OSError:
        folder = Path("/")
    attachment.enter_network()
    syscalls.join(attachment.descriptors["mnt"])
    syscalls.join(attachment.descriptors["pid"])
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*_PASSED_ON, signal.SIGCHLD})
    if child := os.fork():
        return child
    syscalls.signal_at_parents_end(signal.SIGKILL)
    syscalls.unshare(syscalls.NEW_MOUNTS | syscalls.NEW_HOSTNAME)
    socket.sethostname(attachment.site.hostname)
    # /sys/class/net shows the interfaces of whoever mounted it. In a container the kernel may refuse another.
    with contextlib.suppress(PermissionError):
        syscalls.mount("sysfs", "/sys", "sysfs", syscalls.HARMLESS | syscalls.READ_ONLY)
    with contextlib.suppress(OSError):
        os.chdir(folder)
    # Python ignores these, and the program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return 0


def pathspace(site: Site) -> str:
    """The folder in which a router's FRR keeps its files. FRR allows no dot in it, which a host name may have."""
    return site.address.replace(".", "-")


def show_own_frr(site: Site) -> None:
    """For the child of `enter_and_fork`. A plain `vtysh` then finds that router's daemons, if it has any."""
    for folder in ("/run/frr", "/etc/frr"):
        with contextlib.suppress(OSError):
            syscalls.mount(f"{folder}/{pathspace(site)}", folder, None, syscalls.BIND)


def exit_status(child: int) -> int:
    """Pass signals on until the child ends. As in a shell, death by a signal is 128 plus its number."""
    while True:
        received = signal.sigwaitinfo({*_PASSED_ON, signal.SIGCHLD})
        if received.si_signo != signal.SIGCHLD:
            if received.si_code != _FROM_TERMINAL:
                os.kill(child, received.si_signo)
        elif (ended := os.waitpid(child, os.WNOHANG))[0]:
            status = os.waitstatus_to_exitcode(ended[1])
            return status if status >= 0 else 128 - status


def enter_router(attachment: Attachment) -> None:
    """A `preexec_fn` for `subprocess`. The process that it starts stays behind, and ends as the program does."""
    if child := enter_and_fork(attachment):
        _stand_in_for(child)


def _stand_in_for(child: int) -> NoReturn:
    # Among these is the pipe whose closing tells `subprocess` that the program has started.
    os.closerange(0, resource.getrlimit(resource.RLIMIT_NOFILE)[0])
    os._exit(exit_status(child))
