"""`antlab.replay`, as a notebook shows it."""

import networkx as nx
import pytest
from playwright.sync_api import expect

from orchestrator import api

NAME = '"></iframe><b>&amp;'


def test_a_replay_plays_inside_another_page(browser, tmp_path):
    api.run(nx.relabel_nodes(nx.cycle_graph(4), {0: NAME}), flows={(NAME, 2): 5, (1, 2): 5}, out=tmp_path / "run")
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.set_content(api.replay(tmp_path / "run")._repr_html_())
    frame = page.frame_locator("iframe")
    expect(frame.get_by_text(NAME, exact=True).first).to_be_attached()
    frame.locator("#scrubber").press("Home")
    expect(frame.locator("#scrubber")).to_have_attribute("aria-valuenow", "0")
    frame.locator("#play").click()
    expect(frame.locator("#scrubber")).not_to_have_attribute("aria-valuenow", "0")
    assert (errors, page.locator("b").count()) == ([], 0)


def test_a_run_without_a_recording_says_so(tmp_path):
    api.run("ring:3", protocol="spf", out=tmp_path)
    (tmp_path / "recording.json").unlink()
    with pytest.raises(api.InputError, match="has no recording"):
        api.replay(tmp_path)
