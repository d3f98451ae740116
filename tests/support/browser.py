"""Helpers for tests in real browsers."""

import contextlib
import shutil

import pytest

from broker.embedded import free_port


def centre_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def click_centre(page, locator):
    page.mouse.click(*centre_of(locator))


class Chromium:
    """The few actions that a story needs in any browser, here on a page of Playwright's."""

    def __init__(self, page):
        self.open, self.press, self.click_at = page.goto, page.keyboard.press, page.mouse.click
        self.point_at, self.evaluate = page.mouse.move, page.evaluate


class Firefox:
    """The same through Marionette, since Playwright drives only its own build of Firefox."""

    def __init__(self, driver):
        self._driver, self.open = driver, driver.navigate

    @classmethod
    @contextlib.contextmanager
    def launched(cls, folder):
        from marionette_driver.marionette import Marionette

        if not (program := shutil.which("firefox-esr")):
            pytest.skip("Firefox ESR is not installed")
        # With no names to look up, it can reach only the lab's address.
        prefs = {"network.dns.disabled": True, "ui.prefersReducedMotion": 1}
        options = {"headless": True, "prefs": prefs, "workspace": str(folder), "gecko_log": str(folder / "firefox.log")}
        driver = Marionette(port=free_port(), app="fxdesktop", bin=program, **options)
        try:
            driver.start_session()
            driver.set_window_rect(width=1366, height=768)
            yield cls(driver)
        finally:
            driver.cleanup()

    def evaluate(self, expression):
        return self._driver.execute_script(f"return {expression}")

    def press(self, key):
        from marionette_driver.keys import Keys

        self._driver.actions.sequence("key", "keyboard").send_keys(getattr(Keys, key.upper())).perform()

    def point_at(self, x, y):
        self._mouse().pointer_move(round(x), round(y)).perform()

    def click_at(self, x, y):
        self._mouse().pointer_move(round(x), round(y)).click().perform()

    def _mouse(self):
        return self._driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
