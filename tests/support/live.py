"""Real processes for tests: the `antlab` command and Mosquitto."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time

import psutil
import pytest

from broker.embedded import free_port
from tests.support.forking import Forked, can_fork, run_forked

PROGRAM = [sys.executable, "-m", "orchestrator"]


def eventually(condition, timeout=60, what="the condition"):
    """Poll until `condition()` is true, and return its value.

    A condition that runs a command is asked less often, so that it leaves the processor to what it is waiting for.
    """
    deadline = (asked := time.monotonic()) + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(min(max(2 * (time.monotonic() - asked), 0.05), 0.4))
        asked = time.monotonic()
    return value


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def family(pid):
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Antlab:
    def __init__(self, folder):
        self.folder = folder
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("ANTLAB_")}
        self.env["ANTLAB_HOME"] = str(folder / "home")
        self.program = PROGRAM
        self._started = []

    def __call__(self, *arguments, status=0):
        arguments = list(map(str, arguments))
        if self.program == PROGRAM and can_fork(arguments, self.env):
            done = run_forked(arguments, self.env, self.folder, timeout=240)
        else:
            done = subprocess.run(
                [*self.program, *arguments], env=self.env, cwd=self.folder, capture_output=True, text=True, timeout=240
            )
        assert done.returncode == status, f"antlab {arguments} gave {done.returncode}: {done.stderr}"
        assert "Traceback" not in done.stderr
        return done

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout, parse_constant=pytest.fail)

    def refuses(self, *arguments):
        """The one line with which the command refuses bad input."""
        done = self(*arguments, status=2)
        assert done.stdout == ""
        (line,) = done.stderr.splitlines()
        return line

    def install(self, folder, **entry_points):
        """As if pip had installed the modules in `folder`, with these `protocols` and `controllers`."""
        installed = self.folder / "site" / "plug_in-1.dist-info"
        installed.mkdir(parents=True)
        (installed / "METADATA").write_text("Name: plug-in\nVersion: 1\n")
        with (installed / "entry_points.txt").open("w") as file:
            for group, points in entry_points.items():
                print(
                    f"[antlab.{group}]", *(f"{name} = {point}" for name, point in points.items()), sep="\n", file=file
                )
        self.env["PYTHONPATH"] = f"{installed.parent}:{folder}"

    def up(self, *arguments):
        return self.json("up", "--detach", *arguments)

    def settled(self, *arguments):
        return self.json("wait", "--timeout", 180, *arguments)

    def start(self, *arguments):
        """Run in the background. Both output streams go to the file `process.log`."""
        log = self.folder / f"output-{len(self._started)}.txt"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.program, *map(str, arguments)],
                env=self.env,
                cwd=self.folder,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        process.log = log
        self._started.append(process)
        return process

    def fork(self, *arguments):
        """As `start`, at a tenth of the cost, for a process whose own start and session are not what is tested."""
        log = self.folder / f"output-{len(self._started)}.txt"
        process = Forked(list(map(str, arguments)), self.env, self.folder, [log, log])
        process.log = log
        self._started.append(process)
        return process

    def clean_up(self):
        self.env.pop("ANTLAB_BROKER", None)
        if (self.folder / "home").exists():
            for lab in self.json("list")["labs"]:
                self("down", "--lab", lab["lab"])
        for process in self._started:
            process.kill()
            process.wait()
        for log in (self.folder / "home").glob("*.log"):
            assert "Traceback" not in log.read_text(), log.read_text()


class Mosquitto:
    """Debian's Mosquitto on a free loopback port."""

    def __init__(self, folder, extra="allow_anonymous true"):
        self._program = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
        if not self._program:
            pytest.skip("Mosquitto is not installed")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        # As root, Mosquitto would change to a user who cannot read the test's files.
        user = "user root\n" if os.geteuid() == 0 else ""
        self._config.write_text(
            f"{user}set_tcp_nodelay true\nmax_queued_messages 100000\nlistener {self.port} 127.0.0.1\n{extra}\n"
        )

    def restart_with(self, setting):
        self.stop()
        self._config.write_text(f"{self._config.read_text()}{setting}\n")
        self.start()

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.DEVNULL)
        eventually(lambda: listens(self.port), what="Mosquitto")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            self._process.kill()
        self._process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
