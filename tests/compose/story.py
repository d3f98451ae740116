"""The committed compose.yaml on real Docker, from `up` to `down`.

`make test-compose` runs this. Its name keeps it out of `make test`, which needs no Docker.
"""

import contextlib
import http.client
import json
import os
import re
import subprocess
import time
import uuid
from pathlib import Path

import pytest

from broker.embedded import free_port
from orchestrator.deploy.service_names import service_names
from tests.support import compose
from tests.support.checks import assert_sound, busiest_link, busiest_router
from tests.support.live import eventually

ROOT = Path(__file__).parents[2]
ROUTERS = 14


class Stack:
    """With its own project, image and port, it leaves a lab that the user has running alone."""

    def __init__(self):
        self.project = f"antlab-test-{uuid.uuid4().hex[:8]}"
        self.port = free_port()
        self.version, self.command = compose.preferred()
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(("ANTLAB_", "COMPOSE_"))}
        self.env |= {"ANTLAB_IMAGE": self.project, "ANTLAB_PORT": str(self.port)}

    def run(self, *command, check=True):
        done = subprocess.run(
            command,
            env=self.env,
            cwd=ROOT,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
        return done.stdout

    def docker(self, *arguments, check=True):
        return self.run("docker", *arguments, check=check)

    def compose(self, *arguments, check=True):
        return self.run(
            *self.command, "--file", "compose.yaml", "--project-name", self.project, *arguments, check=check
        )

    def antlab(self, *arguments, check=True):
        return self.compose("exec", "-T", "orchestrator", "antlab", *arguments, check=check)

    def containers(self):
        ids = self.docker("ps", "--all", "--quiet", "--filter", f"label=com.docker.compose.project={self.project}")
        found = json.loads(self.docker("inspect", *ids.split())) if ids else []
        return {container["Config"]["Labels"]["com.docker.compose.service"]: container for container in found}

    def healthy(self):
        return all(container["State"]["Health"]["Status"] == "healthy" for container in self.containers().values())

    def healed(self, down=()):
        """The report, once the lab has converged with exactly the routers `down` missing."""

        def settled():
            report = json.loads(self.antlab("wait", "--timeout", "20", "--json", check=False) or "null")
            missing = report and {router["name"] for router in report["routers"] if not router["up"]}
            return report and report["converged"] and missing == set(down) and report

        report = eventually(settled, 180, "the lab to converge")
        assert_sound(report, "cubic")
        return report

    def get(self, path):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status


@pytest.fixture
def stack():
    stack = Stack()
    yield stack
    if stack.containers():
        print(stack.compose("logs", "--no-color", "--tail", "20", check=False))
    stack.compose("down", "--volumes", check=False)
    stack.docker("image", "rm", stack.project, check=False)


@contextlib.contextmanager
def step(title):
    began = time.monotonic()
    yield
    print(f"\n{time.monotonic() - began:6.1f} s  {title}", end="", flush=True)


def works(report, a, b):
    return next(link["up"] for link in report["links"] if (link["from"], link["to"]) == (a, b))


def test_the_whole_story(stack):
    with step(f"built and up, with Compose {stack.version}"):
        stack.compose("up", "--detach")
    with step("converged"):
        report = stack.healed()
        assert len(report["routers"]) == ROUTERS
        assert report["saving"] > 0.2
        services = service_names(router["name"] for router in report["routers"])

    with step("healthy, not root, and only the dashboard published, behind its token"):
        eventually(stack.healthy, what="every container to be healthy")
        assert_confined(stack)
        assert_guarded(stack)

    with step("link failed, healed"):
        link = busiest_link(report)
        stack.antlab("fail", "link", *link)
        report = stack.healed()
        assert not works(report, *link)

    with step("router killed, healed"):
        hub = busiest_router(report)
        stack.compose("kill", services[hub])
        assert stack.healed(down=[hub])["unreachable"] > 0

    with step("router started, healed"):
        stack.compose("start", services[hub])
        assert all(flow["path"] for flow in stack.healed()["flows"])

    with step("broker restarted, healed"):
        stack.compose("restart", "broker")
        assert not works(stack.healed(), *link)
        # Only a change shows that the routers are back, and not just remembered.
        stack.antlab("restore", "link", *link)
        assert works(stack.healed(), *link)

    with step("stopped cleanly"):
        stack.compose("stop")
        # One that had to be killed has 137.
        assert {container["State"]["ExitCode"] for container in stack.containers().values()} == {0}

    with step("started in the opposite order, converged"):
        ids = {service: container["Id"] for service, container in stack.containers().items()}
        # Compose would put them in order again.
        stack.docker("start", *(ids[service] for service in (*services.values(), "orchestrator", "broker")))
        assert all(flow["path"] for flow in stack.healed()["flows"])
        assert "Traceback" not in stack.compose("logs", "--no-color")

    with step("down"):
        stack.compose("down")
        assert not stack.containers()


def assert_confined(stack):
    containers = stack.containers()
    assert len(containers) == ROUTERS + 2
    assert len({container["Image"] for service, container in containers.items() if service != "broker"}) == 1
    for service, container in containers.items():
        status = stack.docker("exec", container["Id"], "cat", "/proc/1/status")
        assert re.search(r"^Uid:\s+[1-9]", status, re.MULTILINE), f"{service} runs as root"
        bound = [binding for bindings in container["NetworkSettings"]["Ports"].values() for binding in bindings or ()]
        assert bound == ([{"HostIp": "127.0.0.1", "HostPort": str(stack.port)}] if service == "orchestrator" else [])


def assert_guarded(stack):
    (lab,) = json.loads(stack.antlab("list", "--json"))["labs"]
    assert lab["dashboard"] in stack.compose("logs", "--no-color", "orchestrator")
    assert re.match(rf"http://(127\.0\.0\.1|localhost):{stack.port}/", lab["dashboard"])
    token = lab["dashboard"].partition("token=")[2]
    assert stack.get("/healthz") == stack.get(f"/metrics?token={token}") == 200
    assert {stack.get("/metrics"), stack.get("/metrics?token=wrong")} <= {401, 403}
