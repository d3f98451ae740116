"""With this folder on `PYTHONPATH`, every Python on Linux lacks what Windows lacks, and keeps its rules for files."""

import _socket
import builtins
import errno
import io
import os
import re
import select
import signal
import socket
import subprocess  # noqa: F401 (it takes what it needs of Unix now, and can still start processes)
import sys
import time
from pathlib import Path

MODULES = "fcntl resource termios tty pty pwd grp readline curses syslog uvloop iotcore"
NAMES = {
    os: """fork forkpty register_at_fork setsid setpgid getpgid getpgrp tcgetpgrp killpg nice sysconf getuid geteuid
        getgid getegid getloadavg sched_getaffinity sched_setscheduler set_blocking get_blocking mkfifo pipe2 fchmod
        chown wait WNOHANG O_NONBLOCK O_DIRECTORY memfd_create""",
    signal: """SIGHUP SIGKILL SIGSTOP SIGCONT SIGCHLD SIGPIPE SIGQUIT SIGALRM SIGUSR1 SIGUSR2 SIGWINCH SIGXFSZ SIG_BLOCK
        SIG_UNBLOCK SIG_SETMASK pthread_sigmask pthread_kill alarm setitimer sigwait sigwaitinfo pause""",
    select: "poll epoll",
    socket: "send_fds recv_fds SO_PEERCRED",
    time: "tzset clock_gettime",
}
FORBIDDEN_NAME = re.compile(r'[<>:"|?*]|[ .]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
OURS = re.compile(r"(antlab|broker|nodeagent|orchestrator|topologies|__main__)\b")


def called_by_us(frame):
    while frame.f_globals.get("__name__", "").startswith(("pathlib", __name__)) and frame.f_back:
        frame = frame.f_back
    return OURS.match(frame.f_globals.get("__name__", ""))


def is_open(path):
    held = (os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd"))  # noqa: PTH208
    return any(Path(file).is_relative_to(os.path.realpath(path)) for file in held)


def keep_the_rules(event, arguments):
    if event == "subprocess.Popen":
        frame = sys._getframe(1)
        assert not (frame.f_locals["pass_fds"] or frame.f_locals["preexec_fn"]), "not supported on Windows"
    if event not in ("open", "os.mkdir", "os.rename", "os.remove") or not called_by_us(sys._getframe()):
        return
    for path in arguments[: 1 + (event == "os.rename")]:
        if isinstance(path, int):
            continue
        if FORBIDDEN_NAME.search(Path(path).name):
            raise OSError(errno.EINVAL, "Invalid argument", path)
        if Path(path).is_dir() if event == "open" else event != "os.mkdir" and is_open(path):
            raise PermissionError(errno.EACCES, "Permission denied", path)


def open_in_code_page(file, mode="r", buffering=-1, encoding=None, *others, real_open=io.open, **options):
    if "b" not in mode and encoding in (None, "locale"):
        encoding = "cp1252"
    return real_open(file, mode, buffering, encoding, *others, **options)


sys.modules.update(dict.fromkeys(MODULES.split()))
for module, names in NAMES.items():
    for name in names.split():
        vars(module).pop(name, None)
# An event loop needs a pair of sockets, which Windows makes in another way.
socket.socketpair = lambda: tuple(socket.socket(fileno=end.detach()) for end in _socket.socketpair())
del socket.AF_UNIX
builtins.open = io.open = open_in_code_page
sys.addaudithook(keep_the_rules)
