"""One story, from a cut fibre to its replay, in Chromium and in Firefox."""

import json
import urllib.request

import pytest

from tests.support.browser import Chromium, Firefox
from tests.support.live import eventually
from tests.support.paths import EXAMPLES

ENDS = ("Pittsburgh", "Urbana-Champaign")
FIBRE = '.fibre[data-a="{}"][data-b="{}"] .bed'.format(*ENDS)


@pytest.fixture(scope="module")
def address(shared_antlab):
    """The example without its timeline, so that the story's clicks are all that happens."""
    network = (EXAMPLES / "fibre-cut-two-layers.toml").read_text().partition("[[timeline]]")[0]
    (shared_antlab.folder / "layers.toml").write_text(network)
    return shared_antlab.up("layers.toml", "--paused")["dashboard"]


@pytest.fixture(params=["chromium", "firefox"])
def user(request, tmp_path):
    if request.param == "chromium":
        yield Chromium(request.getfixturevalue("page"))
    else:
        with Firefox.launched(tmp_path) as firefox:
            yield firefox


@pytest.mark.slow
def test_a_fibre_is_cut_looked_back_on_replayed_and_mended(user, address, shared_antlab, tmp_path):
    def ask(selector, question):
        return user.evaluate(f"document.querySelector({json.dumps(selector)})?.{question}")

    def sees(selector, text):
        eventually(lambda: text in (ask(selector, "textContent") or ""), what=f"{text!r} in {selector}")

    def sees_failed(count):
        eventually(lambda: user.evaluate("document.querySelectorAll('.link.failed').length") == count)

    def middle(selector):
        box = ask(selector, "getBoundingClientRect().toJSON()")
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    paths = [row["path"] for row in shared_antlab.json("status")["lightpaths"]]
    riders = [sorted((path[0], path[-1])) for path in paths if set(ENDS) <= set(path)]
    assert len(riders) > 1
    rider = '.link[data-a="{}"][data-b="{}"] .bed'.format(*riders[0])

    user.open(address)
    sees("#state", "paused")
    user.click_at(*middle(FIBRE))
    sees_failed(len(riders))
    sees("#tip", "Fibre Pittsburgh – Urbana-Champaign: cut")
    sees("#tip", "Click to restore the fibre")
    sees("#recovery", "s")

    user.click_at(*middle("#scrubber"))
    user.press("Home")
    sees_failed(0)
    user.point_at(*middle(rider))
    sees("#tip", "This is the past")
    user.press("Escape")
    sees("#tip", "Down, with the cut fibre Pittsburgh – Urbana-Champaign")
    sees("#tip", "Click to restore the fibre Pittsburgh – Urbana-Champaign")

    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}replay.html") as replay:
        (tmp_path / "replay.html").write_bytes(replay.read())
    user.click_at(*middle(rider))
    sees_failed(0)

    user.open((tmp_path / "replay.html").as_uri())
    sees_failed(len(riders))
    user.click_at(*middle(rider))
    sees("#tip", "Click for its panel\nThis is a recording")
    sees("#tables", "Down, with the cut fibre")
