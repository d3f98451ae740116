import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.live import Antlab

LAPTOP = {"width": 1366, "height": 768}

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    """One for all tests would keep Playwright's event loop running, and no async test could start its own."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def shared_antlab(tmp_path_factory):
    """The command, for a lab that all the tests of a module use."""
    command = Antlab(tmp_path_factory.mktemp("shared"))
    yield command
    command.clean_up()


@pytest.fixture(scope="module")
def tab(browser):
    """Opening one costs more than most tests do, so they take turns. It has the size of a laptop's screen."""
    opened = browser.new_page(viewport=LAPTOP, reduced_motion="reduce")
    opened.set_default_timeout(90_000)
    errors, hosts = [], set()
    opened.on("pageerror", lambda error: errors.append(error))
    opened.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    return opened, errors, hosts


@pytest.fixture
def page(tab):
    opened, errors, hosts = tab
    errors.clear()
    hosts.clear()
    opened.set_viewport_size(LAPTOP)
    yield opened
    opened.mouse.move(0, 0)
    opened.goto("about:blank")
    # A file has no host.
    assert (errors, hosts - {None, "127.0.0.1"}) == ([], set())
