"""Following one ant, and going back in time, in real Chromium."""

import json
import re
from urllib.parse import unquote

import msgpack
from paho.mqtt import client as mqtt
from playwright.sync_api import expect

from tests.support.browser import click_centre
from tests.support.checks import path_of
from tests.support.live import eventually

ODD = "</script><b>&"


def test_an_ant_is_followed_step_by_step_along_the_hops_that_the_broker_carried(antlab, mosquitto, page):
    antlab.env["ANTLAB_BROKER"] = mosquitto.url
    page.goto(antlab.up("grid:2x3", "--traffic", "full-mesh", "--paused")["dashboard"])
    carried, subscribed = [], []

    def note(client, data, message):
        for kind, *fields in msgpack.unpackb(message.payload)[1]:
            if kind == "Followed":
                carried.append((fields[2], *map(unquote, message.topic.split("/")[-2:]), fields[3][0]))

    listener = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    listener.on_message, listener.on_subscribe = note, lambda *_: subscribed.append(True)
    listener.connect("127.0.0.1", mosquitto.port)
    listener.subscribe("antlab/default/link/#")
    listener.loop_start()
    try:
        eventually(lambda: subscribed)
        page.get_by_role("option", name="r0-0 → r1-2").click()
        page.get_by_role("button", name="Follow").click()
        expect(page.locator("#ant-step")).to_contain_text("Hop 1 of")
        count = int(page.locator("#ant-step").inner_text().split()[-1])
        eventually(lambda: len(carried) == count)
    finally:
        listener.disconnect()
        listener.loop_stop()
    for step, a, b, kind in sorted(carried):
        expect(page.locator("#ant-story h3")).to_have_text(f"{'Out' if kind == 'Scout' else 'Home'}: {a} → {b}")
        expect(page.locator("#trail .walked")).to_have_count(step - 1)
        expect(page.locator(f'#trail .next[data-from="{a}"][data-to="{b}"]')).to_be_attached()
        expect(page.locator("#ant-story thead")).to_contain_text("score" if kind == "Scout" else "beforeafter")
        if kind != "Scout":
            expect(page.locator("#ant-story")).to_contain_text("comes home along the flow's present path")
        page.get_by_role("button", name="Next").click()
    report = antlab.settled()
    expect(page.locator("#ant-story h3")).to_have_text("Moved" if report["route_changes"] else "Stayed")
    expect(page.locator("#ant-story")).to_contain_text(" → ".join(path_of(report, "r0-0", "r1-2")))

    assert antlab.json("follow", "r0-1", "r1-0")["hops"][-1]["to"] == "r0-1"
    page.get_by_role("button", name="Step", exact=True).click()
    expect(page.locator("#toast")).to_have_text("ants sent for one round")
    report = antlab.settled()
    assert report["paused"]
    assert 1 < report["rounds"] < 2.1


def drag_back(page, share):
    box = page.locator("#scrubber").bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] - 2, middle)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], middle, steps=3)
    page.mouse.up()


def test_dragging_back_finds_the_old_paths_live_and_in_a_saved_replay(antlab, page, tmp_path):
    links = [("A", "B"), ("A", ODD), (ODD, "B")]
    graph = {
        "nodes": [{"id": name} for name in ("A", "B", ODD)],
        "links": [{"source": a, "target": b} for a, b in links],
    }
    (antlab.folder / "net.json").write_text(json.dumps(graph))
    (antlab.folder / "flows.csv").write_text("source,target,rate\nA,B,5\n")
    page.goto(antlab.up("net.json", "--demands", "flows.csv")["dashboard"])
    route, link = page.locator("#chosen-flow p"), page.locator('.link[data-a="A"][data-b="B"]')

    def shows(*, failed):
        expect(route).to_have_text(f"A → {ODD} → B" if failed else "A → B")
        expect(page.locator("#power")).to_have_text("250" if failed else "125")
        (expect(link).to_have_class if failed else expect(link).not_to_have_class)(re.compile("failed"))

    page.get_by_role("option", name="A → B").click()
    expect(page.locator("#state")).to_have_text("✓ converged")
    click_centre(page, link)
    shows(failed=True)
    antlab.settled()
    drag_back(page, 0.03)
    shows(failed=False)
    click_centre(page, link)
    expect(page.locator("#toast")).to_contain_text("This is the past")
    page.get_by_role("button", name="Back to live").click()
    shows(failed=True)

    with page.expect_download() as download:
        page.get_by_role("link", name="Save replay").click()
    download.value.save_as(tmp_path / "live.html")
    antlab("save", "lab.toml")
    antlab("down")
    antlab("run", "lab.toml", "--out", "run")
    for file in (tmp_path / "live.html", antlab.folder / antlab.json("report", "run")["replay"]):
        page.goto(file.as_uri())
        page.get_by_role("option", name="A → B").click()
        shows(failed=True)
        page.locator("#scrubber").press("Home")
        shows(failed=False)
        page.get_by_role("button", name="Play").click()
        shows(failed=True)
