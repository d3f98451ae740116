"""`antlab guard` on three FRR routers. Its broker, with TLS, is in A's namespace, and management links lead there."""

import contextlib
import os
import re
import signal
import subprocess

import psutil
import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from nodeagent.kernel.tools import find_tool
from tests.support.frr_routers import ADDRESS, save_plan, triangle
from tests.support.live import PROGRAM, eventually, has_ended
from tests.support.namespaces import needs, pings

pytestmark = [needs("vtysh", "mosquitto", "ping"), pytest.mark.slow]

BROKER = {"A": "127.0.0.1", "B": "192.168.1.1", "C": "192.168.2.1"}
ASLEEP = {"A": {"m2", "m3", "to-C"}, "B": {"m2", "m3"}, "C": {"to-A"}}
AWAKE = {router: set() for router in ADDRESS}


class Agents:
    def __init__(self, routers, antlab, stack):
        self.routers, self.folder, self._stack = routers, antlab.folder, stack
        self._plan, self._started = save_plan(self.folder / "plan"), {}
        for router in "BC":
            routers.join("A", f"admin-{router}", router, "admin")
            routers.ip("A", f"address add {BROKER[router]}/30 dev admin-{router}")
            routers.ip(router, f"address add {BROKER[router][:-1]}2/30 dev admin")
        (self.folder / "acl").write_text(antlab("acl", "triangle.csv", "--guard").stdout)
        (self.folder / "logins").write_text("".join(f"default.guard.{name.lower()}:secret\n" for name in ADDRESS))
        subprocess.run(["mosquitto_passwd", "-U", self.folder / "logins"], check=True, capture_output=True)
        authority, server = trustme.CA(), self.folder / "server.pem"
        authority.cert_pem.write_to_path(self.folder / "ca.pem")
        authority.issue_cert(*BROKER.values()).private_key_and_cert_chain_pem.write_to_path(server)
        settings = f"user frr\nlistener 8883\ncertfile {server}\nkeyfile {server}\n"
        settings += f"acl_file {self.folder}/acl\npassword_file {self.folder}/logins\n"
        (self.folder / "mosquitto.conf").write_text(settings)

    def run(self, router, name, *command):
        """Everything that is started at a router ends with the namespaces."""
        url = f"mqtts://default.guard.{router.lower()}:secret@{BROKER[router]}"
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                command,
                stdout=log,
                stderr=log,
                preexec_fn=self.routers.entering(router),
                env={**os.environ, "ANTLAB_BROKER": url, "ANTLAB_BROKER_CA": str(self.folder / "ca.pem")},
            )
        self._stack.callback(process.wait)
        self._started[name] = process
        return process

    def start_broker(self):
        return self.run("A", "broker", find_tool("mosquitto"), "-c", self.folder / "mosquitto.conf")

    def start(self, router, *options, name=None):
        own = ["--plan", self._plan, "--frr", self.routers.frr_folder(router), "--parameter", "quiet_seconds=1"]
        return self.run(router, name or router, *PROGRAM, "guard", router, *own, *options)

    def process(self, name):
        return psutil.Process(self._started[name].pid).children()[0]

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait_for(self, down, timeout=30):
        try:
            eventually(lambda: {router: self.routers.down(router) for router in down} == down, timeout, f"{down}")
        except AssertionError as error:
            error.add_note("\n".join(map(self.log, self._started)))
            raise


@pytest.fixture
def agents(antlab):
    with contextlib.ExitStack() as stack, triangle(antlab.folder) as routers:
        yield Agents(routers, antlab, stack)


@pytest.mark.long
def test_a_link_goes_off_with_no_loss_and_everything_comes_back_after_kill_9(agents):
    routers = agents.routers
    # The routes come some time after the adjacencies, and a ping that began before them would count that as loss.
    eventually(lambda: all(len(hops) == 2 for hops in routers.network.next_hops().values()), what="the routes")
    before = {router: routers.configuration(router) for router in ADDRESS}
    for router in ADDRESS:
        agents.start(router, "--apply", "--metrics", "9100")
    agents.start_broker()
    # It is little enough to pass for chatter, so only the costs keep it from being lost.
    ping = agents.run("A", "ping", "ping", "-q", "-i", "0.02", "-s", "16", "-I", ADDRESS["A"], ADDRESS["C"])
    agents.wait_for(ASLEEP)
    second = agents.start("A", "--apply", name="second")

    fetch = r"exec 3<> /dev/tcp/127.0.0.1/9100; printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3; sed '1,/^.$/d' <&3"
    families = text_string_to_metric_families(routers.shell("A", fetch))
    metrics = {(each.name, each.labels.get("neighbour")): each.value for family in families for each in family.samples}
    assert [metrics["antlab_guard_link_awake_members", name] for name in "BC"] == [1, 0]
    assert (metrics["antlab_guard_stage", None], metrics["antlab_guard_link_cost", "C"]) == (1, 65535)
    assert "127.0.0.1:9100" in routers.shell("A", "ss -Hltn")
    assert not any("numpy" in each.path for each in agents.process("A").memory_maps())
    ping.send_signal(signal.SIGINT)
    ping.wait()
    sent, received = pings(agents.log("ping"))
    assert sent > 100 and sent - received <= 1, "only the last may still have been on its way"

    # Up to 1.5 Mbit/s needs a second member.
    load = agents.run("A", "load", "ping", "-q", "-i", "0.02", "-s", "3500", ADDRESS["B"])
    agents.wait_for({"A": {"m3", "to-C"}, "B": {"m3"}})
    load.send_signal(signal.SIGINT)
    assert second.wait() == 2 and "another agent runs on this router" in agents.log("second")

    (watchdog,) = agents.process("A").children()
    agents.process("A").kill()
    agents.wait_for(AWAKE)
    eventually(lambda: {router: routers.configuration(router) for router in ADDRESS} == before and has_ended(watchdog))
    assert "set the cost of to-C to 15, towards C: the loads prove that the link can go off" in agents.log("A")
    assert "the watchdog woke to-C: its agent has ended" in agents.log("A")
    assert re.search(r"woke to-A, towards A: at B, towards A, .*its agent does not answer", agents.log("C"))
    assert not any("Traceback" in agents.log(router) or "secret" in agents.log(router) for router in ADDRESS)


@pytest.mark.long
def test_it_fails_awake_in_every_other_way(agents):
    """Each router has another end: A hangs, B is killed with its watchdog, and C loses the broker and is stopped."""
    routers, broker = agents.routers, agents.start_broker()
    before = {router: routers.configuration(router) for router in ADDRESS}
    started = {router: agents.start(router, "--apply") for router in ADDRESS}
    agents.wait_for(ASLEEP)
    agents.process("A").suspend()
    for process in (*agents.process("B").children(), agents.process("B"), psutil.Process(broker.pid).children()[0]):
        process.kill()
    agents.wait_for({**ASLEEP, "C": set()})
    agents.process("C").send_signal(signal.SIGHUP)
    assert (agents.start("B", "--wake", name="wake").wait(), agents.log("wake")) == (0, "woke m2\nwoke m3\n")
    agents.start("B", name="dry")
    agents.wait_for(AWAKE)
    eventually(lambda: {router: routers.configuration(router) for router in ADDRESS} == before)
    assert {router: process.wait() for router, process in started.items()} == {"A": 137, "B": 137, "C": 0}
    eventually(lambda: "its agent has hung for 10 s" in agents.log("A"))
    eventually(lambda: "the link to A needs 1 of 3 members for its own load" in agents.log("dry"))
