"""`--dataplane frr`, as the kernels and FRR show it."""

import os
import re
import signal

import pytest

import antlab as api
from tests.support.live import Antlab, eventually, family, has_ended
from tests.support.namespaces import at, needs, network_namespace, ordinary_user, pings, serve_iperf, users_of

pytestmark = [needs("vtysh", "ping", "iperf3"), pytest.mark.slow]

# A member carries 10 Mbit/s on the wire. The plan switches A – C off.
LINKS = "source,target,capacity\nA,B,3x100G\nB,C,3x100G\nC,A,3x100G\n"
DEMANDS = "source,target,rate\nA,B,30G\nB,C,30G\nA,C,5G\n"
LAB = "links.csv --demands demands.csv --equipment nexus-9336 --protocol guard --plan plan --dataplane frr"
AWAKE = (30, 1)


@pytest.fixture
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frr")
    (folder / "links.csv").write_text(LINKS)
    (folder / "demands.csv").write_text(DEMANDS)
    options = {"demands": folder / "demands.csv", "step": "1h", "equipment": "nexus-9336"}
    api.plan_guard(folder / "links.csv", out=folder / "plan", **options)
    with ordinary_user(folder) as user:
        user.up(*LAB.split(), "--clock-speed", 100, "--parameter", "quiet_seconds=20")
        # Its commands start faster.
        watcher = Antlab(folder)
        yield watcher
        watcher.clean_up()


def ports(lab, router):
    """Neighbour → the Mbit/s of the interface to it and FRR's cost, or None if that is down."""
    text = at(lab, router, "ip -o link show up; tc qdisc show; vtysh -d ospfd -c 'show running-config'")
    rates = dict(re.findall(r"dev to-(\w) root .* rate (\d+)Mbit", text))
    costs = dict(re.findall(r"interface to-(\w)\n(?: .*\n)*? ip ospf cost (\d+)", text))
    return {other: (int(rates[other]), int(costs[other])) if f": to-{other}@" in text else None for other in rates}


def pids(lab):
    return [row["pid"] for row in lab.json("status")["routers"]]


def wait_for_sleep(lab):
    eventually(lambda: ports(lab, "A") == {"B": (10, 1), "C": None}, what="A's ports to sleep")


def wait_for_all_awake(lab):
    for router in "ABC":
        eventually(lambda router=router: set(ports(lab, router).values()) == {AWAKE}, 10, f"{router}'s ports to wake")


def a_steady_ping_loses_nothing_as_its_link_goes_off(lab):
    ping = lab.start("exec", "A", "--", "ping", "-i", 0.02, "C")
    wait_for_sleep(lab)
    seen = ping.log.read_text().count("\n")
    eventually(lambda: ping.log.read_text().count("\n") > seen + 20)
    ping.send_signal(signal.SIGINT)
    ping.wait()
    text = ping.log.read_text()
    # The last one may have been on its way.
    assert set(map(int, re.findall(r"icmp_seq=(\d+) ttl", text))) >= set(range(1, pings(text)[0]))
    assert set(re.findall(r"ttl=(\d+)", text)) == {"64", "63"}


def ports_wake_and_sleep_as_traffic_rises_and_falls(lab):
    def load():
        return next(row["load"] for row in lab.json("status")["links"] if (row["from"], row["to"]) == ("A", "B"))

    serve_iperf(lab, "B", 5201)
    stream = lab.start("exec", "A", "--", "iperf3", "--client", "B", "--udp", "--bitrate", "15M", "--time", 60)
    # It takes the third member only together with the injected flows, and only if what is dropped counts.
    eventually(lambda: ports(lab, "A")["B"] == AWAKE, what="the members to wake")
    eventually(lambda: load() == pytest.approx(150_000 + 35_000, rel=0.1))
    stream.terminate()
    wait_for_sleep(lab)


def every_port_comes_back_when_one_agent_is_killed(lab):
    os.kill(pids(lab)[0], signal.SIGKILL)
    wait_for_all_awake(lab)
    lab("restore", "node", "A")
    wait_for_sleep(lab)


def every_port_comes_back_when_all_are_killed_unless_its_link_has_failed(lab):
    agents = pids(lab)
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for pid in agents:
            os.kill(pid, number)
        if number == signal.SIGSTOP:
            failing = lab.start("fail", "link", "A", "C")
            eventually(lambda: " shutdown" in at(lab, "A", "vtysh -c 'show running-config'"))
    failing.wait()
    eventually(lambda: ports(lab, "A") == {"B": AWAKE, "C": None}, 10)
    lab("restore", "link", "A", "C")
    wait_for_all_awake(lab)


def a_silent_failure_drops_everything_until_it_is_restored(lab):
    def answers():
        return pings(at(lab, "A", "ping -c 1 -W 0.3 B; true"))[1]

    eventually(answers)
    lab("fail", "link", "A", "B", "--silent")
    assert not answers()
    lab("restore", "link", "A", "B")
    eventually(answers)


def nothing_is_left_when_the_orchestrator_is_killed(lab):
    lab("restore", "node", "A")
    namespace, processes = network_namespace(lab, "A"), family(lab.json("list")["labs"][0]["pid"])
    processes[0].kill()
    eventually(lambda: all(map(has_ended, processes)) and not users_of(namespace), 10)


@pytest.mark.long
def test_an_ordinary_users_lab_sleeps_wakes_and_fails_awake(lab):
    """One test, since each part begins where the last one ended, and a lab takes long to fall asleep."""
    a_steady_ping_loses_nothing_as_its_link_goes_off(lab)
    ports_wake_and_sleep_as_traffic_rises_and_falls(lab)
    every_port_comes_back_when_one_agent_is_killed(lab)
    every_port_comes_back_when_all_are_killed_unless_its_link_has_failed(lab)
    a_silent_failure_drops_everything_until_it_is_restored(lab)
    nothing_is_left_when_the_orchestrator_is_killed(lab)
