"""ping, traceroute, iperf3 and tcpdump over the ants' routes."""

import itertools
import json
import re
import signal

import networkx as nx
import psutil
import pytest

from tests.support.checks import path_of
from tests.support.live import Antlab, eventually
from tests.support.namespaces import at, interfaces, needs, ordinary_user, pings, serve_iperf, traceroutes

pytestmark = needs("ping", "traceroute", "iperf3", "tcpdump")

# Two ways from A to C. The shortest paths of A and of E both take the one over B.
KITE = "source,target,capacity\nA,B,20\nB,C,20\nC,D,20\nD,A,20\nE,A,40\n"


def up(antlab, network, *options):
    (antlab.folder / "net.csv").write_text(network)
    antlab.up("net.csv", "--traffic", "none", "--dataplane", "linux", *options)


def link(report, a, b):
    (row,) = (row for row in report["links"] if (row["from"], row["to"]) == (a, b))
    return row


def real_flows(report):
    return {(flow["from"], flow["to"]): flow for flow in report["flows"] if flow["measured"]}


def stream(antlab, source, target, port, rate):
    command = ("iperf3", "--client", target, "--port", port, "--udp", "--bitrate", rate, "--time", 600)
    return antlab.fork("exec", source, "--", *command)


def test_an_ordinary_user_traces_every_flow_along_the_ants_paths(tmp_path):
    with ordinary_user(tmp_path) as user:
        user.up("sndlib/nobel-us", "--dataplane", "linux")
        watcher = Antlab(tmp_path)
        eventually(lambda: watcher.json("status")["route_changes"] > 20)
        watcher("pace", "--pause")
        report = watcher.settled()
        graph = nx.Graph((row["from"], row["to"]) for row in report["links"])
        flows = {(flow["from"], flow["to"]) for flow in report["flows"]}
        detours = 0
        for source in graph:
            # The watcher's commands start faster, so the user runs only the first.
            runner = watcher if detours else user
            for target, hops in traceroutes(runner, source, sorted(graph.nodes - {source})).items():
                shortest = min(nx.all_shortest_paths(graph, source, target))
                expected = watcher.json("trace", source, target)["path"] if (source, target) in flows else shortest
                assert [source, *hops] == expected
                detours += expected != shortest
        assert detours > 5

        addresses = {row["name"]: row["address"] for row in report["routers"]}
        hops = len(path_of(report, "Atlanta", "Seattle")) - 1
        capture = "tcpdump -c 1 -nvi any icmp & until ! kill -0 $! 2>&-; do ping -c 1 -i 0.1 {} >&2; done"
        seen = at(user, "Atlanta", f"id -u; {capture.format(addresses['Seattle'])}")
        assert not seen.startswith("0\n")
        assert addresses["Atlanta"] in seen
        assert f"ttl={65 - hops} " in at(user, "Seattle", "ping -c 1 Atlanta")


@pytest.mark.parametrize("protocol", ["forager", "antnet"])
def test_no_packet_is_lost_while_flows_move(antlab, protocol):
    antlab.up("grid:3x3", "--traffic", "full-mesh", "--dataplane", "linux", "--protocol", protocol)
    names = [row["name"] for row in antlab.json("status")["routers"]]
    # A packet that went round a loop would arrive with a low TTL, or not at all.
    running = [
        antlab.fork("exec", a, "--", "ping", "-i", 0.01, b) for a, b in zip(names[:4], names[::-1], strict=False)
    ]
    eventually(lambda: len(real_flows(antlab.json("status"))) == 8, what="the pings to become flows")
    paths = set()

    def moved_since(changes):
        report = antlab.json("status")
        paths.update(tuple(flow["path"] or ()) for flow in real_flows(report).values())
        return report["route_changes"] >= changes + 10

    for rewinds in itertools.count():
        changes = antlab.json("status")["route_changes"]
        antlab("rewind")
        eventually(lambda changes=changes: moved_since(changes), what="flows to move")
        if rewinds >= 2 and len(paths) > 8:
            break
    for process in running:
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
        output = process.log.read_text()
        answered = [int(number) for number in re.findall(r"bytes from .* icmp_seq=(\d+)", output)]
        assert answered == list(range(1, len(answered) + 1))
        assert len(answered) >= max(pings(output)[0] - 1, 100)
        assert min(map(int, re.findall(r"ttl=(\d+)", output))) > 64 - len(names)


def test_two_streams_that_share_a_link_are_seen_and_moved_apart(antlab):
    up(antlab, KITE, "--paused")
    serve_iperf(antlab, "C", 1, 2)
    streams = [stream(antlab, "A", "C", 1, "6M"), stream(antlab, "E", "C", 2, "4M")]

    def seen(*expected):
        report = antlab.json("status")
        rows = [link(report, *ends) for ends in (("B", "C"), ("D", "C"))]
        figures = (sorted(row["load"] for row in rows), sorted(row["kernel"]["rate"] for row in rows))
        return all(pair == pytest.approx(expected, rel=0.15, abs=0.1) for pair in figures) and report

    report = eventually(lambda: seen(0, 10), what="both streams on one link")
    assert {pair: flow["path"][-2] for pair, flow in real_flows(report).items()} == {("A", "C"): "B", ("E", "C"): "B"}
    antlab("pace", "--resume")
    report = eventually(lambda: seen(4, 6), what="a stream on each way")
    assert link(report, "D", "C")["kernel"]["packets"] > 100
    # It names the three busiest links, of which two are those of the larger stream.
    assert re.search(r"[BD] → C carries [\d.]+ in the kernel, and [\d.]+ in the model", antlab("status").stdout)

    assert "is real traffic" in antlab.refuses("flow", "remove", "A", "C")
    antlab("flow", "add", "A", "C", 3)
    flow = real_flows(antlab.settled())["A", "C"]
    assert flow["rate"] == 3 + flow["measured"]
    for process in streams:
        process.terminate()
    eventually(lambda: not real_flows(antlab.json("status")), what="the flows to end")
    assert [(flow["from"], flow["to"], flow["rate"]) for flow in antlab.settled()["flows"]] == [("A", "C", 3)]
    assert "real traffic E → C ended" in antlab("events", "--no-follow").stdout


def test_real_traffic_wakes_a_link_which_sleeps_again_afterwards(antlab):
    (antlab.folder / "quick.toml").write_text('version = 1\nbase = "nexus-9336"\nwake_seconds = 0.2\n')
    triangle = "source,target,capacity\nA,B,10\nB,C,10\nC,A,10\n"
    up(antlab, triangle, "--sleep", "--equipment", "quick.toml", "--max-utilisation", 0.8)

    def asleep():
        return [(row["from"], row["to"]) for row in antlab.json("status")["links"] if row["asleep"]]

    a, b = eventually(asleep, what="a link to sleep")[0]
    (middle,) = set("ABC") - {a, b}
    assert interfaces(antlab, a) == {f"to-{b}": "DOWN", f"to-{middle}": "UP"}
    eventually(lambda: traceroutes(antlab, a, [b]) == {b: [middle, b]})
    serve_iperf(antlab, b, 1, 2)
    streams = [stream(antlab, a, b, 1, "4.6M"), stream(antlab, middle, b, 2, "4.6M")]
    eventually(lambda: (link(antlab.json("status"), a, b)["kernel"]["rate"]) > 4, what="traffic on the woken link")
    assert interfaces(antlab, a)[f"to-{b}"] == "UP"
    for process in streams:
        process.terminate()
    eventually(lambda: not real_flows(antlab.json("status")))
    a, b = eventually(asleep, what="a link to sleep again")[0]
    assert interfaces(antlab, a)[f"to-{b}"] == "DOWN"


def test_failures_and_impairments_act_on_the_real_interfaces(antlab):
    up(antlab, KITE, "--hello-interval", 0.2)

    def route_is(*hops):
        antlab.settled()
        assert traceroutes(antlab, "E", ["C"]) == {"C": list(hops)}

    antlab("flow", "add", "E", "C", 1)
    route_is("A", "B", "C")
    antlab("fail", "link", "B", "C")
    assert interfaces(antlab, "C") == {"to-B": "DOWN", "to-D": "UP"}
    route_is("A", "D", "C")
    antlab("restore", "link", "B", "C")
    antlab("fail", "router", "D")
    eventually(lambda: "UP" not in interfaces(antlab, "D").values())
    route_is("A", "B", "C")
    antlab("restore", "router", "D")
    antlab("fail", "link", "A", "B", "--silent")
    route_is("A", "D", "C")
    assert interfaces(antlab, "A")["to-B"] == "UP"
    antlab("restore", "link", "A", "B")

    antlab("impair", "A", "E", "--loss", "10%")
    antlab("pace", "--pause")
    sent, received = pings(at(antlab, "E", "ping -q -f -i 0.002 -c 600 -W 0.1 A"))
    # Both ways together lose 19%, and these limits are five standard deviations from that.
    assert 0.11 < 1 - received / sent < 0.27
    note = antlab("impair", "A", "E", "--loss", 0, "--delay", 30).stderr
    output = at(antlab, "E", "ping -q -i 0.002 -c 100 A")
    assert pings(output) == (100, 100)
    has_netem, least_ms = antlab.json("status")["dataplane"]["delays"], float(re.search(r"= ([\d.]+)/", output)[1])
    assert (least_ms >= 60, "no netem" not in note) == (has_netem, has_netem)


def test_links_are_shaped_by_the_stated_scale(antlab):
    up(antlab, "source,target,capacity\nA,B,400G\nB,C,2x10G\n")
    assert antlab.json("status")["dataplane"]["scale"] == 0.0001
    serve_iperf(antlab, "C", 1)
    result = json.loads(at(antlab, "A", "iperf3 --client C --port 1 --udp --bitrate 8M --time 1 --json"))
    assert 1e6 < result["end"]["sum_received"]["bits_per_second"] < 2.2e6
    assert max(psutil.Process(row["pid"]).memory_info().rss for row in antlab.json("status")["routers"]) < 60e6


def test_any_name_is_safe_and_can_be_reached(antlab):
    names = ["New York", "new-york", "7", "Zürich", '$(touch pwned)"; drop', "a-very-long-name-1", "a-very-long-name-2"]
    graph = {"nodes": [{"id": name} for name in names], "links": [{"source": names[0], "target": b} for b in names[1:]]}
    (antlab.folder / "net.json").write_text(json.dumps(graph))
    antlab.up("net.json", "--traffic", "none", "--dataplane", "linux")
    routers = antlab.json("status")["routers"]
    output = at(antlab, "7", "; ".join(f"ping -c 1 {row['hostname']}" for row in routers))
    assert re.findall(r"PING \S+ \((\S+)\)", output) == [row["address"] for row in routers]
    assert output.count(" 1 received") == len(names)
    assert at(antlab, names[4], "hostname; getent hosts Zürich").split()[:3] == [
        "touch-pwned-drop",
        "10.0.0.4",
        "Zurich",
    ]
    failed = antlab("exec", "7", "--", "ping", "-c", 1, "New York", status=2)
    assert "the router 'New York' is called New-York-2" in failed.stderr
    assert not (antlab.folder / "pwned").exists()
