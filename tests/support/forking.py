"""Runs a command in a process that is forked with the imports done, which are most of its cost."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMANDS = {
    *("status", "wait", "show", "trace", "follow", "events", "list", "down", "save", "inspect", "catalog"),
    *("fail", "restore", "flow", "impair", "hello", "pheromone", "pace", "rewind"),
    *("up", "run", "plan", "locate", "compose", "acl", "help", "exec", "rehearse"),
    *("bound", "compare", "sweep", "report", "reproduce", "chaos", "protocols", "equipment"),
}

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


def can_fork(arguments, env):
    """Not a command that is given a password, as it starts itself again, nor one for another set-up of Python."""
    same_python = all(env[name] == os.environ.get(name) for name in env if name.startswith(("PYTHON", "LC_", "LANG")))
    return bool(arguments) and arguments[0] in COMMANDS and "@" not in "".join(arguments) and same_python


class Forked:
    """A running command, with as much of `Popen` as tests need. It appends to the two `streams`."""

    def __init__(self, arguments, env, folder, streams):
        self._arguments = arguments
        for stream in streams:
            stream.write_bytes(b"")
        self._process = _CONTEXT.Process(target=_be_the_command, args=(arguments, env, folder, streams))
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def send_signal(self, number):
        if self._process.is_alive():
            os.kill(self.pid, number)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.is_alive():
            raise subprocess.TimeoutExpired(self._arguments, timeout)
        return self._process.exitcode


def run_forked(arguments, env, folder, timeout):
    with tempfile.TemporaryDirectory() as outputs:
        streams = [Path(outputs, name) for name in ("out", "err")]
        process = Forked(arguments, env, folder, streams)
        try:
            status = process.wait(timeout)
        finally:
            process.kill()
            process.wait()
        return subprocess.CompletedProcess(arguments, status, *(stream.read_text() for stream in streams))


def _be_the_command(arguments, env, folder, streams):
    from orchestrator.__main__ import main

    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    for descriptor, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv = ["antlab", *arguments]
    main()
