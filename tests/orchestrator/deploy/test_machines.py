"""A lab over several machines, played by network namespaces, on a Mosquitto with TLS, passwords and an access list."""

import asyncio
import contextlib
import csv
import itertools
import json
import os
import secrets
import shutil
import subprocess
import sys

import aiomqtt
import pytest
import trustme

from broker.topics import Topics
from tests.support.checks import assert_sound, path_of
from tests.support.live import eventually

MACHINES = {"west": ("São Paulo", "orchestrator"), "east": ("a/#+", "b: %u"), "island": ("commands", "東京")}
ROUTERS = [router for routers in MACHINES.values() for router in routers]
# A chain of the four on the mainland, whose ends are closest by way of the island.
LINKS = [(0, 1), (1, 2), (2, 3), (0, 4), (4, 3), (4, 5), (5, 2)]
BROKER, PORT = "192.0.2.1", 8883
TOPICS = Topics("default")


def ip(*words):
    subprocess.run(["ip", *words], check=True, timeout=30)


class Site:
    """The machines, each with a cable to a bridge in `hub`, which runs the broker. None has a way out."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self._prefix = f"antlab-{secrets.token_hex(4)}"
        self._passwords = {}
        self._numbers = itertools.count()
        hub = self._add_namespace("hub")
        ip("-n", hub, "link", "add", "switch", "up", "type", "bridge")
        ip("-n", hub, "address", "add", f"{BROKER}/24", "dev", "switch")
        for number, machine in enumerate(MACHINES, 2):
            namespace = self._add_namespace(machine)
            ip("-n", hub, "link", "add", machine, "up", "type", "veth", "peer", "name", "eth0", "netns", namespace)
            ip("-n", namespace, "address", "add", f"192.0.2.{number}/24", "dev", "eth0")
            ip("-n", namespace, "link", "set", "eth0", "up")
            self.connect(machine)

    def connect(self, machine):
        ip("-n", self._namespace("hub"), "link", "set", machine, "master", "switch")

    def cut_off(self, machine):
        """Both ends keep their carrier, so nothing tells them but the silence."""
        ip("-n", self._namespace("hub"), "link", "set", machine, "nomaster")

    def start_broker(self, access_list, users):
        folder, authority = self._folder, trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        authority.issue_cert(BROKER).private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        self._passwords = {user: secrets.token_hex(8) for user in users}
        (folder / "passwords").write_text("".join(f"{user}:{self._passwords[user]}\n" for user in users))
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True, timeout=30)
        (folder / "acl").write_text(access_list, "utf-8")
        (folder / "mosquitto.conf").write_text(
            f"user root\nset_tcp_nodelay true\nlistener {PORT} {BROKER}\ncertfile server.pem\nkeyfile server.pem\n"
            "listener 0 mqtt.socket\npassword_file passwords\nacl_file acl\n"
        )
        broker = self._start("hub", ["mosquitto", "-c", "mosquitto.conf"], os.environ)
        eventually(lambda: " running" in broker.log.read_text(), what="Mosquitto")

    def start(self, machine, user, *arguments):
        """`antlab` as `machine` has it: with one user's password, and with no record of the others' labs."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("ANTLAB_")}
        env["ANTLAB_BROKER"] = f"mqtts://{user}:{self._passwords[user]}@{BROKER}"
        env["ANTLAB_BROKER_CA"] = str(self._folder / "ca.pem")
        env["ANTLAB_HOME"] = str(self._folder / machine)
        return self._start(machine, [sys.executable, "-m", "orchestrator", *arguments], env)

    def run(self, machine, user, *arguments):
        process = self.start(machine, user, *arguments)
        assert process.wait(90) == 0, process.log.read_text()
        return process.log.read_text()

    async def publish(self, user, topic, text):
        """Retained, and at QoS 1: once this returns, the broker has kept the message or refused it."""
        async with self._client(user) as client:
            await client.publish(topic, text, qos=1, retain=True)

    async def retained(self, user):
        """All the retained messages that `user` is given. They come before the running lab's first live one."""
        found = {}
        async with asyncio.timeout(30), self._client(user) as client:
            await client.subscribe("#")
            async for message in client.messages:
                if not message.retain:
                    break
                found[str(message.topic)] = message.payload
        return found

    def _client(self, user):
        """The test itself is in none of the namespaces, so it comes in by a socket file, under the same rules."""
        return aiomqtt.Client("mqtt.socket", transport="unix", username=user, password=self._passwords[user])

    def _start(self, machine, command, env):
        log = self._folder / f"output-{next(self._numbers)}.txt"
        inside = ["ip", "netns", "exec", self._namespace(machine), *command]
        with log.open("w") as output:
            process = subprocess.Popen(inside, env=env, cwd=self._folder, stdout=output, stderr=output)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        process.log = log
        return process

    def _namespace(self, machine):
        return f"{self._prefix}-{machine}"

    def _add_namespace(self, machine):
        namespace = self._namespace(machine)
        added = subprocess.run(["ip", "netns", "add", namespace], capture_output=True, text=True, timeout=30)
        if added.returncode:
            pytest.skip(f"cannot make a network namespace: {added.stderr.strip()}")
        self._stack.callback(ip, "netns", "delete", namespace)
        ip("-n", namespace, "link", "set", "lo", "up")
        return namespace


@pytest.fixture
def site(tmp_path, monkeypatch):
    if os.geteuid() != 0:
        pytest.skip("only root can make network namespaces")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    for program in ("ip", "mosquitto", "mosquitto_passwd"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    # The whole path of the broker's socket could be too long for a socket's name.
    monkeypatch.chdir(tmp_path)
    with contextlib.ExitStack() as stack:
        yield Site(tmp_path, stack)


def running(report):
    return {router["name"] for router in report["routers"] if router["up"]}


@pytest.mark.long
async def test_three_machines_form_one_lab_that_survives_losing_one(antlab, site):
    with (antlab.folder / "links.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("source", "target"), *((ROUTERS[a], ROUTERS[b]) for a, b in LINKS)])
    network = ("links.csv", "--traffic", "full-mesh")
    access = antlab.json("acl", *network)
    users = {router: user["name"] for router, user in access["routers"].items()}
    orchestrator, commands = access["orchestrator"]["name"], access["commands"]["name"]
    site.start_broker(antlab("acl", *network).stdout, [orchestrator, commands, *users.values()])

    up = site.start("hub", orchestrator, "up", *network, "--all-remote")
    nodes = [site.start(machine, users[name], "node", name) for machine, names in MACHINES.items() for name in names]
    eventually(lambda: all("is running" in node.log.read_text() for node in nodes), what="the routers")
    eventually(lambda: "is up" in up.log.read_text(), what="the lab")

    def settled():
        return json.loads(site.run("east", commands, "wait", "--timeout", "60", "--json"))

    def settled_with(routers):
        report = eventually(lambda: running(report := settled()) == set(routers) and report, what=routers)
        assert_sound(report, "cubic")
        assert sum(flow["path"] is not None for flow in report["flows"]) == len(routers) * (len(routers) - 1)
        return report

    whole = settled_with(ROUTERS)
    first, second, third, last = mainland = ROUTERS[:4]
    assert set(path_of(whole, first, last)) & set(MACHINES["island"])

    site.cut_off("island")
    eventually(lambda: up.log.read_text().count("is gone") >= 2, what="the island to be given up")
    assert path_of(settled_with(mainland), first, last) == mainland

    site.connect("island")
    eventually(lambda: "joined" in up.log.read_text().rpartition("is gone")[2], what="the island to return")
    settled_with(ROUTERS)
    assert all(node.log.read_text().count("is running") == 1 for node in nodes)

    own, others, unlaid = TOPICS.link(first, second), TOPICS.link(third, second), TOPICS.link(first, third)
    for topic in (own, others, unlaid, TOPICS.control(second)):
        await site.publish(users[first], topic, "from a router")
    await site.publish(commands, others, "from a command")
    await site.publish(orchestrator, TOPICS.control(third), "from the orchestrator")
    assert await site.retained(users[second]) == {own: b"from a router"}
    assert await site.retained(users[third]) == {TOPICS.control(third): b"from the orchestrator"}
    assert await site.retained(users[first]) == {}
    assert list(await site.retained(orchestrator)) == [TOPICS.handover]

    site.run("east", commands, "down")
    assert [process.wait(30) for process in (up, *nodes)] == [0] * (1 + len(nodes))
