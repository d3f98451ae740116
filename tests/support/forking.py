"""Runs a short command in a process that is forked with the imports done, which are most of its cost."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

# Not those that start pools of workers, replace their process, or are there to be signalled.
COMMANDS = {
    *("status", "wait", "show", "trace", "follow", "list", "down", "save", "inspect", "catalog"),
    *("fail", "restore", "flow", "impair", "hello", "pheromone", "pace", "rewind"),
    *("up", "run", "plan", "locate", "compose", "acl", "help", "exec", "rehearse"),
}

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        __name__,
        *(f"orchestrator.cli.{module}" for module in ("lifecycle", "injection", "batch", "planning", "analysis")),
        "orchestrator.api",
        "orchestrator.dashboard.server",
        "typer._adapters",
        "uvloop",
        "networkx",
        "rich.table",
        # Each child runs the main module again, which without xdist imports this.
        "pytest",
        "orchestrator.planning.bounds.quick",
        "orchestrator.results.saved.runs",
    ]
)


def can_fork(arguments, env):
    """Not a command that is given a password, as it starts itself again, nor one for another set-up of Python."""
    same_python = all(env[name] == os.environ.get(name) for name in env if name.startswith(("PYTHON", "LC_", "LANG")))
    return bool(arguments) and arguments[0] in COMMANDS and "@" not in "".join(arguments) and same_python


def run_forked(arguments, env, folder, timeout):
    with tempfile.TemporaryDirectory() as outputs:
        streams = [Path(outputs, name) for name in ("out", "err")]
        process = _CONTEXT.Process(target=_be_the_command, args=(arguments, env, folder, streams))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            process.join()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, process.exitcode, *(stream.read_text() for stream in streams))


def _be_the_command(arguments, env, folder, streams):
    from orchestrator.cli import main

    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    for descriptor, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["antlab", *arguments]
    main()
