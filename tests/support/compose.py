"""The releases of Docker Compose that this machine has. Finding them needs no Docker engine."""

import os
import shutil
import subprocess
from functools import cache


@cache
def installed():
    """Version → command. Compose may be Docker's plug-in, or a program of its own anywhere on the PATH."""
    candidates = [(shutil.which("docker"), "compose")]
    candidates += [(shutil.which("docker-compose", path=folder),) for folder in os.get_exec_path()]
    found = {}
    for command in (command for command in candidates if command[0]):
        done = subprocess.run([*command, "version", "--short"], capture_output=True, text=True, timeout=60)
        if done.returncode == 0:
            found.setdefault(done.stdout.strip().removeprefix("v"), command)
    return found


def preferred():
    """The version and command of Compose v2 or later, and of docker-compose 1 only if there is no other."""
    assert installed(), "Docker Compose is not installed"
    return min(installed().items(), key=lambda found: found[0].startswith("1."))
