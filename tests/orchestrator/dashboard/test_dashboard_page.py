"""The page, in real Chromium, on a live lab."""

import re

import psutil
from playwright.sync_api import expect

from broker.embedded import free_port
from tests.support.browser import click_centre
from tests.support.checks import path_of
from tests.support.namespaces import needs


def test_clicking_a_link_moves_its_flows_and_marks_the_chart(antlab, page):
    page.goto(antlab.up("ring:6", "--traffic", "none")["dashboard"])
    page.get_by_label("From router").fill("r0")
    page.get_by_label("To router").fill("r1")
    page.get_by_label("Rate").fill("5")
    page.get_by_role("button", name="Add").click()
    page.get_by_role("option", name="r0 → r1").click()
    route = page.locator("#chosen-flow p")
    expect(route).to_have_text("r0 → r1")
    expect(page.locator("#power")).to_have_text("125")

    link = page.locator('.link[data-a="r0"][data-b="r1"]')
    click_centre(page, link)
    expect(route).to_have_text("r0 → r5 → r4 → r3 → r2 → r1")
    expect(link).to_have_class(re.compile("failed"))
    expect(page.locator("#chart .mark").last).to_contain_text("link r0 – r1 failed")
    expect(page.locator("#power")).to_have_text("625")
    # The power of 0 while the flow had no route is a band, and not a dip in the line.
    expect(page.locator("#chart .healing").first).to_be_visible()
    expect(page.locator("#chart polyline.power").nth(1)).to_be_attached()
    expect(page.locator("#recovery")).to_have_text(re.compile(r"\d m?s"))
    assert len(path_of(antlab.settled(), "r0", "r1")) == 6

    click_centre(page, link)
    expect(route).to_have_text("r0 → r1")
    page.get_by_role("button", name="Scale all").click()
    expect(page.locator("#power")).to_have_text("421.9")

    page.locator('[data-router="r0"]').click()
    expect(page.get_by_role("heading", name="Pheromone")).to_be_visible()
    expect(page.get_by_role("heading", name="Goodness")).to_be_visible()
    page.get_by_role("button", name="Fail router").click()
    expect(page.locator("#unreachable")).to_have_text("1")
    expect(page.locator("#unrouted")).to_have_text("0")
    page.get_by_role("button", name="Restore router").click()
    expect(page.locator("#unreachable")).to_have_text("0")
    expect(page.locator("#power")).to_have_text("421.9")


def test_bundles_and_waking_ports_show_on_the_map_in_the_panel_and_in_the_figures(antlab, page):
    # Its ports take so long to wake that they are still waking when the test ends.
    (antlab.folder / "slow.toml").write_text('version = 1\nbase = "nexus-9336"\nwake_seconds = 3600\n')
    (antlab.folder / "flows.csv").write_text("source,target,rate\nr0,r1,50\nr1,r2,50\n")
    options = ("--demands", "flows.csv", "--capacity", "4x100", "--equipment", "slow.toml", "--max-utilisation", 0.8)
    page.goto(antlab.up("ring:3", "--sleep", *options)["dashboard"])
    expect(page.locator("#links-asleep")).to_have_text("1 of 3 links")
    expect(page.locator("text.members", has_text="1/4")).to_have_count(2)
    expect(page.get_by_role("button", name="Link r0 – r2, asleep, 0 of 4 members awake")).to_be_attached()
    expect(page.locator("#limits")).to_have_text("✓ load 50.0%, limit 80%")

    frame = page.locator("#map").bounding_box()
    antlab("fail", "link", "r1", "r2")
    link = page.locator('.link[data-a="r0"][data-b="r2"]')
    expect(link).to_have_class(re.compile("waking"))
    expect(page.locator("#members-asleep")).to_contain_text("waking")
    expect(page.locator("#sleep-changes")).to_contain_text("% of the traffic lost")
    assert page.locator("#map").bounding_box() == frame
    link.press("Shift+Enter")
    expect(page.locator("#tables")).to_contain_text(re.compile(r"0 of 4 members awake, \d waking"))
    page.locator('.link[data-a="r1"][data-b="r2"]').press("Shift+Enter")
    expect(page.locator("#tip")).to_contain_text("Failed, all 4 members\nClick to restore the link")
    expect(page.locator("#tables p")).to_have_text("Failed, all 4 members")


def test_it_works_by_keyboard_and_paces_the_ants(antlab, page):
    antlab.env["ANTLAB_DASHBOARD_TOKEN"] = "s3cret"
    page.goto(antlab.up("grid:2x3", "--paused")["dashboard"])
    expect(page.locator("#state")).to_contain_text("paused")
    expect(page.locator("#saving")).to_have_text("0.0%")
    assert "s3cret" not in page.url

    page.get_by_role("button", name="Resume").press("Enter")
    expect(page.locator("#saving")).to_have_text(re.compile(r"^[1-9]"))
    page.get_by_role("button", name="Pause").press("Enter")
    expect(page.locator("#state")).to_contain_text("paused")
    page.get_by_label("Speed").select_option("1")
    expect(page.locator("#toast")).to_contain_text("1 s a round")
    antlab.settled()
    page.get_by_role("button", name="Reset routes").press("Enter")
    expect(page.locator("#saving")).to_have_text("0.0%")

    page.locator("#theme").focus()
    for key in ("Tab", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(":focus")).to_have_attribute("aria-label", "Link r0-0 – r0-1, down")


def test_it_tells_a_stopped_lab_from_a_lost_one_and_notices_a_restart_from_the_past(antlab, page):
    options = ("--protocol", "spf", "--dashboard-port", free_port())
    page.goto(antlab.up("ring:3", *options)["dashboard"])
    state, banner = page.locator("#state"), page.get_by_role("alert")
    expect(state).to_have_text("✓ converged")
    page.locator("#scrubber").press("Home")
    expect(page.locator("#live")).to_be_visible()
    antlab("down")
    expect(banner).to_contain_text("The lab was stopped")
    expect(state).to_have_text("■ stopped")
    page.get_by_role("button", name="Scale all").click()
    expect(page.locator("#toast")).to_have_text("The lab was stopped.")

    lab = antlab.up("ring:3", *options)
    expect(banner).to_be_hidden()
    expect(page.locator("#live")).to_be_hidden()
    expect(state).to_have_text("✓ converged")

    psutil.Process(lab["pid"]).kill()
    expect(banner).to_contain_text("Lost the lab")
    expect(state).to_have_text("! no answer")
    page.get_by_role("link", name="Save replay").click()
    expect(page.locator("#toast")).to_have_text("The lab does not answer.")
    antlab.up("ring:4", *options)
    expect(page.locator(".router")).to_have_count(4)


def test_router_names_are_text_and_never_markup(antlab, page):
    odd = "<img src=x onerror=alert(1)>/#+é"
    (antlab.folder / "odd.csv").write_text(f"source,target\n{odd},B\nB,C\nC,{odd}\n", "utf-8")
    page.goto(antlab.up("odd.csv")["dashboard"])
    page.get_by_role("button", name=f"Router {odd}, up").click()
    expect(page.get_by_role("heading", name=odd)).to_be_visible()
    page.get_by_role("button", name="Fail router").click()
    expect(page.locator("#chart .mark").first).to_contain_text(f"router {odd} failed")
    expect(page.locator("main img")).to_have_count(0)


def test_a_mobile_network_moves_delivers_and_takes_an_obstacle(antlab, page):
    # The area is so small that every pair stays in range.
    page.goto(antlab.up("manet:nodes=5,area=240x120,pause=0,min_speed=1,speed=2")["dashboard"])
    expect(page.locator("#state")).to_contain_text("on the air")
    node = page.locator('[data-router="n0"]')
    expect(node).not_to_have_attribute("transform", node.get_attribute("transform"))
    expect(page.locator("#delivery")).to_have_text(re.compile(r"^[1-9].*%"))
    expect(page.locator("#chart .delivery")).to_have_attribute("d", re.compile("^M"))
    for meaningless in ("#power", "#saving", "#rewind", "#speed", "#colour", "#plotted"):
        expect(page.locator(meaningless)).to_be_hidden()

    node.press("Enter")
    page.get_by_role("button", name="Send hello").click()
    expect(page.locator("#toast")).to_contain_text("hello")
    expect(page.get_by_role("button", name="Link to n1")).to_be_visible()
    for label, text in (("Destination", "n2"), ("Neighbour", "n1"), ("Pheromone value", "9000")):
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_role("button", name="Lay pheromone").click()
    expect(page.locator("#tables")).to_contain_text("n1 9000")

    page.get_by_role("button", name="Link to n1").click()
    page.get_by_role("button", name="Fail link").click()
    expect(page.locator('.link.failed[data-a="n0"][data-b="n1"]')).to_have_count(1)
    page.get_by_role("button", name="Restore link").click()
    expect(page.locator(".link.failed")).to_have_count(0)
    expect(page.locator("#event-list")).to_contain_text("restored")
    expect(page.locator("#event-list .converged")).to_have_count(0)


@needs("ping")
def test_the_kernels_counters_stand_beside_the_models_load(antlab, page):
    page.goto(antlab.up("ring:3", "--traffic", "none", "--dataplane", "linux")["dashboard"])
    antlab.start("exec", "r0", "--", "ping", "-i", 0.01, "-s", 1000, "r1")
    expect(page.get_by_role("option", name="r0 → r1")).to_contain_text("1 hop · real")
    page.keyboard.down("Shift")
    click_centre(page, page.locator('.link[data-a="r0"][data-b="r1"]'))
    page.keyboard.up("Shift")
    expect(page.locator("#tables table").last).to_contain_text(re.compile(r"modelkernel.*r0 → r10\.\d+0\.\d+[1-9]"))


def test_the_clock_is_hurried_from_the_page_with_a_warning(antlab, page):
    hours = "".join(f"2026-03-02 {hour:02}:00,{10 + hour}\n" for hour in range(24))
    (antlab.folder / "day.csv").write_text(f"time,r0>r1 (Gbps)\n{hours}")
    page.goto(antlab.up("ring:3", "--demands", "day.csv", "--protocol", "spf")["dashboard"])
    expect(page.locator("#clock-speed")).to_have_value("1")
    expect(page.locator("#overstated")).to_be_hidden()
    page.locator("#clock-speed").select_option("3600")
    expect(page.locator("#overstated")).to_contain_text("Loss is overstated")
    expect(page.locator("#chart")).to_contain_text("01:00")
    assert antlab.json("status")["clock_speed"] == 3600
