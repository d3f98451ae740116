"""A lab over several machines, played by network namespaces, on a Mosquitto with TLS, passwords and an access list."""

import asyncio
import contextlib
import csv
import os
import secrets
import shutil
import subprocess
from unittest import mock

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

    def __init__(self, antlab, stack):
        self._antlab, self._stack = antlab, stack
        self._folder = antlab.folder
        self._prefix = f"antlab-{secrets.token_hex(4)}"
        self._passwords = {}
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
        self._antlab.env["ANTLAB_BROKER_CA"] = str(folder / "ca.pem")
        self._passwords = {user: secrets.token_hex(8) for user in users}
        (folder / "passwords").write_text("".join(f"{user}:{self._passwords[user]}\n" for user in users))
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True, timeout=30)
        (folder / "acl").write_text(access_list, "utf-8")
        (folder / "mosquitto.conf").write_text(
            f"user root\nset_tcp_nodelay true\nlistener {PORT} {BROKER}\ncertfile server.pem\nkeyfile server.pem\n"
            "listener 0 mqtt.socket\npassword_file passwords\nacl_file acl\n"
        )
        with self._on("hub", ["mosquitto"]) as command:
            broker = command.start("-c", "mosquitto.conf")
        eventually(lambda: " running" in broker.log.read_text(), what="Mosquitto")

    @contextlib.contextmanager
    def antlab(self, machine, user):
        """The command as `machine` has it: with one user's password, and with no record of the others' labs."""
        url = f"mqtts://{user}:{self._passwords[user]}@{BROKER}"
        variables = {"ANTLAB_BROKER": url, "ANTLAB_HOME": str(self._folder / machine)}
        with self._on(machine, self._antlab.program) as command, mock.patch.dict(command.env, variables):
            yield command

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

    @contextlib.contextmanager
    def _on(self, machine, program):
        with mock.patch.object(self._antlab, "program", ["ip", "netns", "exec", self._namespace(machine), *program]):
            yield self._antlab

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
def site(antlab, monkeypatch):
    """`antlab` kills what was started, and a namespace ends with its name and its last process."""
    if os.geteuid() != 0:
        pytest.skip("only root can make network namespaces")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    antlab.env["PATH"] = os.environ["PATH"]
    for program in ("ip", "mosquitto", "mosquitto_passwd"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    # The whole path of the broker's socket could be too long for a socket's name.
    monkeypatch.chdir(antlab.folder)
    with contextlib.ExitStack() as stack:
        yield Site(antlab, stack)


def running(report):
    return {router["name"] for router in report["routers"] if router["up"]}


async def test_three_machines_form_one_lab_that_survives_losing_one(antlab, site):
    with (antlab.folder / "links.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("source", "target"), *((ROUTERS[a], ROUTERS[b]) for a, b in LINKS)])
    network = ("links.csv", "--traffic", "full-mesh")
    access = antlab.json("acl", *network)
    users = {router: user["name"] for router, user in access["routers"].items()}
    orchestrator, commands = access["orchestrator"]["name"], access["commands"]["name"]
    site.start_broker(antlab("acl", *network).stdout, [orchestrator, commands, *users.values()])

    with site.antlab("hub", orchestrator) as command:
        up = command.start("up", *network, "--all-remote")
    nodes = []
    for machine, routers in MACHINES.items():
        for router in routers:
            with site.antlab(machine, users[router]) as command:
                nodes.append(command.start("node", "--", router))
    eventually(lambda: all("is running" in node.log.read_text() for node in nodes), what="the routers")
    eventually(lambda: "is up" in up.log.read_text(), what="the lab")

    def settled_with(routers):
        with site.antlab("east", commands) as command:
            report = eventually(lambda: running(report := command.settled()) == set(routers) and report)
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
    assert list(await site.retained(orchestrator)) == [TOPICS.legacy]

    with site.antlab("east", commands) as command:
        command("down")
    assert [process.wait(30) for process in (up, *nodes)] == [0] * (1 + len(nodes))
