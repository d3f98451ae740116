import json
import socket
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from orchestrator.conductor.report import view
from orchestrator.dashboard.access import Access
from orchestrator.dashboard.metrics import exposition
from orchestrator.model import events
from tests.support.live import eventually
from tests.support.networks import network_of, settled, simulate

SMALL = ("ring:4", "--protocol", "spf")
FAIL = {"action": "fail link", "a": "r0", "b": "r1"}


def fetch(url, event=None, **headers):
    body = None if event is None else json.dumps(event).encode()
    request = urllib.request.Request(url, body, {"Content-Type": "application/json", **headers})
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_it_is_on_loopback_and_refuses_other_sites(antlab):
    lab = antlab.up(*SMALL)
    url = lab["dashboard"]
    listening = [c for c in psutil.Process(lab["pid"]).net_connections() if c.status == psutil.CONN_LISTEN]
    assert [c.laddr.ip for c in listening] == ["127.0.0.1"]
    assert fetch(url)[0] == 200
    assert fetch(url, Host="rebound.example")[0] == 403
    assert fetch(url + "api/events", FAIL, Origin="http://other.example")[0] == 403
    assert fetch(url + "api/events", FAIL, Origin="null")[0] == 403
    assert fetch(url + "api/events", FAIL, **{"Content-Type": "text/plain"})[0] == 415
    assert all(link["up"] for link in antlab.json("status")["links"])

    assert fetch(url + "api/events", FAIL, Origin=url.rstrip("/"))[0] == 200
    assert 'antlab_link_up{from="r0",to="r1"} 0.0' in fetch(url + "metrics")[1]
    status, body = fetch(url + "api/events", {**FAIL, "b": "R3"})
    assert (status, json.loads(body)["error"][-20:]) == (400, "; did you mean 'r3'?")
    assert fetch(url + "api/events", {"action": "explode"})[0] == 400


def test_a_token_guards_everything_but_the_health_check(antlab):
    antlab.env["ANTLAB_DASHBOARD_TOKEN"] = "s3cret"
    with_token = antlab.up(*SMALL)["dashboard"]
    url = with_token.removesuffix("?token=s3cret")
    for path in ("", "metrics", "api/report", "api/stream", "static/main.js", "?token=guess"):
        assert fetch(url + path)[0] == 401
    assert fetch(url + "api/events", FAIL)[0] == 401
    assert fetch(with_token)[0] == fetch(url + "healthz")[0] == 200
    assert fetch(url + "metrics", Authorization="Bearer s3cret")[0] == 200


@pytest.mark.parametrize(("host", "guarded"), [("127.0.0.1", False), ("::1", False), ("0.0.0.0", True), ("lab", True)])
def test_beyond_loopback_there_is_always_a_token(host, guarded):
    access = Access.choose(host, None, "", ())
    assert access.allows_token("") is not guarded
    assert ("?token=" in access.url(1)) is guarded
    assert not access.allows_host("rebound.example")


def test_each_lab_finds_a_port_and_a_chosen_one_must_be_free(antlab):
    first, second = (antlab.up(*SMALL, "--lab", name)["dashboard"] for name in "ab")
    assert first != second
    assert "already in use" in antlab.refuses("up", *SMALL, "--detach", "--dashboard-port", urlsplit(first).port)


def test_a_reader_that_stops_reading_delays_nobody(antlab):
    url = antlab.up("nobel-us", "--protocol", "spf")["dashboard"]
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        stalled.connect(("127.0.0.1", urlsplit(url).port))
        stalled.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        antlab("fail", "node", "Houston")
        antlab.settled()
        assert json.loads(fetch(url + "api/report")[1])["converged"]
    eventually(lambda: fetch(url + "healthz")[0] == 200)


def test_metrics_parse_whatever_the_names():
    odd = 'a"b\\c'
    lab = simulate(network_of([(odd, "B")], [(odd, "B", 3)], capacity=2), "spf")
    settled(lab)
    families = text_string_to_metric_families(exposition(view(lab.conductor, "sim", lab.now)))
    samples = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    assert samples["antlab_link_load", odd, "B"] == 3
    assert samples["antlab_power",] == float("inf")
    assert samples["antlab_converged",] == 1


def test_metrics_of_a_mobile_network_count_packets_and_leave_out_power():
    lab = simulate("manet:nodes=8,area=500x300", "aodv")
    lab.run_for(5)
    shown = view(lab.conductor, "sim", lab.now)
    families = text_string_to_metric_families(exposition(shown))
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert values["antlab_packets_delivered_total"] == shown["packets"]["delivered"] > 0
    assert values["antlab_radio_frames_total"] == shown["radio"]["frames"]
    assert not [name for name in values if "power" in name or name.startswith("antlab_link_")]


def test_the_view_keeps_the_first_failure_of_a_long_lesson():
    lab = simulate("ring:3", "spf")
    settled(lab)
    lab.inject(events.FailLink("r0", "r1"))
    for _ in range(150):
        lab.conductor.note("awake", "a port woke", lab.now)
    shown = view(lab.conductor, "sim", lab.now)["events"]
    assert (shown[0]["text"], len(shown)) == ("link r0 – r1 failed", 101)
