"""What a teacher does on a laptop's screen, in real Chromium. The tests share one paused lab, and leave it whole."""

import itertools
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import centre_of, click_centre

pytestmark = pytest.mark.slow
PAST = re.compile("past")


@pytest.fixture(scope="module")
def address(shared_antlab):
    flows = "source,target,rate (Gbps)\nIthaca,Washington,324\nSeattle,Atlanta,40\nBoulder,Princeton,0.5\n"
    (shared_antlab.folder / "flows.csv").write_text(flows)
    return shared_antlab.up("sndlib/nobel-us", "--demands", "flows.csv", "--paused")["dashboard"]


@pytest.fixture
def page(page, address):
    page.goto(address)
    expect(page.locator("#state")).to_have_text("‖ paused")
    return page


def link(page, a, b):
    return page.locator(f'.link[data-a="{a}"][data-b="{b}"]')


def inject(page, **event):
    assert page.request.post(f"{page.url}api/events", data=event).ok


def report(page):
    return page.request.get(f"{page.url}api/report").json()


def test_the_chart_reaches_back_to_the_first_of_many_failures(page):
    """A lab would need minutes for so many bursts, so the chart is handed their history."""
    times = [20.0 * burst for burst in range(60)]
    view = report(page) | {
        "history": [{"seconds": time, "power": 1, "spf_power": 2, "igp_power": 2, "unrouted": 0} for time in times],
        "events": [{"seconds": time, "kind": "injected", "text": "failed"} for time in times[1:]],
    }
    draw = """async (view) => {
        const chart = document.getElementById("chart");
        const { x } = (await import("./static/chart.js")).drawChart(chart, view);
        return [view.history.map(({ seconds }) => x(seconds)), chart.querySelectorAll(".mark").length];
    }"""
    places, marks = page.evaluate(draw, view)
    assert marks == 59
    assert all(right - left > 10 for left, right in itertools.pairwise(places))
    assert places[-1] < page.locator("#chart").bounding_box()["width"]


def test_a_rate_is_set_in_the_unit_that_is_shown_or_typed(page):
    row = page.get_by_role("option", name="Ithaca → Washington")
    expect(row).to_contain_text("324 Gbps")
    expect(page.get_by_role("option", name="Boulder → Princeton")).to_contain_text("500 Mbps")
    row.click()
    expect(page.get_by_label("Unit")).to_have_value("Gbps")
    for typed, shown, mbps in (("100", "100 Gbps", 1e5), ("250M", "250 Mbps", 250), ("50G", "50 Gbps", 5e4)):
        page.get_by_label("Rate").fill(typed)
        page.get_by_role("button", name="Set", exact=True).click()
        expect(row).to_contain_text(shown)
        now = report(page)
        (rate,) = (flow["rate"] for flow in now["flows"] if flow["from"] == "Ithaca")
        assert rate * {"Mbps": 1, "Gbps": 1000}[now["rate_unit"]] == mbps
    page.get_by_label("Rate").fill("fast")
    page.get_by_label("Rate").press("Enter")
    expect(page.locator("#toast.bad")).to_contain_text("must be a number")


def test_the_middle_of_every_link_points_at_that_link(page):
    for bed in page.locator(".link .bed").all():
        page.mouse.move(*centre_of(bed))
        assert bed.evaluate("(bed) => bed.parentElement.matches('.pointed')")


def test_a_click_fails_the_nearest_link_and_a_new_flow_leaves_its_recovery_alone(page):
    wanted = link(page, "Ithaca", "Washington")
    click_centre(page, wanted.locator(".bed"))
    expect(page.locator("#toast")).to_have_text("link Ithaca – Washington failed")
    expect(page.locator("#tip")).to_contain_text("Failed\nClick to restore the link")
    expect(page.locator("#recovery-loss")).to_have_text(re.compile(r"\d \w?b lost"))
    shown, recovery = page.locator("#recovery").inner_text(), report(page)["last_recovery"]

    inject(page, action="flow add", **{"from": "Houston", "to": "Seattle"}, rate=1)
    expect(page.get_by_role("option", name="Houston → Seattle")).to_contain_text("hops")
    assert (page.locator("#recovery").inner_text(), report(page)["last_recovery"]) == (shown, recovery)
    click_centre(page, wanted.locator(".bed"))
    expect(page.locator(".link.failed")).to_have_count(0)


def test_a_panel_leaves_the_figures_of_healing_in_sight(page):
    page.locator('[data-router="Seattle"]').click()
    expect(page.get_by_role("heading", name="Pheromone")).to_be_visible()
    for name in ("unrouted", "unreachable", "recovery", "tables"):
        expect(page.locator(f"#{name}")).to_be_in_viewport(ratio=1)
    expect(page.locator("#legend").get_by_text("overloaded")).to_be_visible()


def test_no_text_that_changes_moves_the_map(page):
    move = """() => {
        const place = () => JSON.stringify(document.getElementById("map").getBoundingClientRect());
        const before = place();
        const texts = { state: "! converged, a limit is not met", about: "a long name ".repeat(9), pause: "Pause",
            "ramp-top": "100% of awake capacity", "dot-worth": "5000 ant hops", banner: "Lost the lab" };
        for (const [id, text] of Object.entries(texts)) document.getElementById(id).textContent = text;
        for (const id of ["banner", "live", "play", "drag-hint"]) document.getElementById(id).toggleAttribute("hidden");
        return [before, place()];
    }"""
    for width in (1366, 1100):
        page.set_viewport_size({"width": width, "height": 768})
        before, after = page.evaluate(move)
        assert before == after


def test_large_text_stays_within_the_window(page):
    too_wide = "(nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.outerHTML)"
    for width, text in ((1366, 21), (1366, 28), (683, 14), (360, 14)):
        page.set_viewport_size({"width": width, "height": 768})
        page.evaluate("(size) => document.documentElement.style.fontSize = `${size}px`", text)
        assert page.locator("#saving").evaluate("(node) => parseFloat(getComputedStyle(node).fontSize)") > 2 * text
        assert page.locator("html, aside, #legend, #figures > div").evaluate_all(too_wide) == []


def test_delay_and_loss_are_shown_until_they_are_cleared(page):
    impaired = link(page, "Atlanta", "Houston")
    impaired.press("Shift+Enter")
    expect(page.locator("#impairment")).to_be_hidden()
    page.get_by_label("delay ms").fill("20")
    page.get_by_label("loss %").fill("1")
    page.get_by_role("button", name="Impair").click()
    impaired.focus()
    page.mouse.move(*centre_of(impaired.locator(".bed")))
    for place in ("#impairment", "#tip", "#map"):
        expect(page.locator(place)).to_contain_text("delay 20 ms, loss 1%")
    page.get_by_role("button", name="Clear").click()
    expect(page.locator("#impairment")).to_be_hidden()
    expect(page.locator("#map")).not_to_contain_text("delay")


def test_a_step_is_not_logged_as_convergence(page, shared_antlab):
    page.get_by_role("button", name="Step", exact=True).click()
    expect(page.locator("#event-list")).to_contain_text("ants sent for one round")
    assert "converged" not in {event["kind"] for event in shared_antlab.settled()["events"]}


def test_a_scout_that_takes_a_worse_score_says_that_it_explores_at_random(page):
    page.get_by_role("option", name="Seattle → Atlanta").click()
    button = page.get_by_role("button", name="Follow")
    for _ in range(100):
        with page.expect_response("**/api/follow") as answer:
            button.click()
        button = page.get_by_role("button", name="Another")
        hop = answer.value.json()["hops"][0]
        scores = {row["neighbour"]: row["score"] for row in hop["choices"]}
        if scores[hop["to"]] > min(scores.values()):
            break
    expect(page.locator("#ant-story p").first).to_have_text(hop["why"])
    assert "at random" in hop["why"]


def test_the_past_refuses_a_speed_and_escape_returns_from_anywhere(page):
    page.locator("#scrubber").press("Home")
    expect(page.locator("body")).to_have_class(PAST)
    page.locator("#speed").select_option("3")
    expect(page.locator("#toast")).to_contain_text("This is the past")
    expect(page.locator("#speed")).to_have_value("0.02")
    for focused in (page.get_by_role("button", name="Play"), page.locator("#flow-list"), page.locator(".link").first):
        page.locator("#scrubber").press("Home")
        expect(page.locator("body")).to_have_class(PAST)
        focused.press("Escape")
        expect(page.locator("body")).not_to_have_class(PAST)
