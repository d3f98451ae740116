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


def test_a_plugin_is_named_without_its_folder_and_with_its_parameters(page, tmp_path):
    (tmp_path / "mine.py").write_text("from antlab.plugin import Forager\n\nclass Mine(Forager): ...\n")
    chosen = {"pacing": False, "heat": 0.5, "effort": "normal"}
    api.run("ring:3", protocol=str(tmp_path / "mine.py"), parameters=chosen, out=tmp_path / "run")
    page.set_content(api.replay(tmp_path / "run"))
    expect(page.locator("#about")).to_contain_text("ring:3 · mine.py · 3 routers")
    expect(page.locator("#chart .own.name")).to_have_text("mine")
    expect(page.get_by_text("pacing=false, heat=0.5", exact=True)).to_be_visible()


def test_a_run_without_a_recording_says_so(tmp_path):
    api.run("ring:3", protocol="spf", out=tmp_path)
    (tmp_path / "recording.json").unlink()
    with pytest.raises(api.InputError, match="has no recording"):
        api.replay(tmp_path)
