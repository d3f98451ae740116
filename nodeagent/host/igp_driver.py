"""Joins a router's core to a real router whose IGP routes, and wakes that when the process ends."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable
from typing import BinaryIO

from nodeagent.core.control import Readings
from nodeagent.core.port import Port
from nodeagent.core.router import Router
from nodeagent.kernel.igp.adapter import Adapter, Outcome, Wish
from nodeagent.kernel.igp.dry_run import DryRun
from nodeagent.kernel.igp.rates import SAMPLE_SECONDS
from nodeagent.kernel.igp.watchdog import Watchdog

log = logging.getLogger(__name__)


class IgpDriver:
    """The adapter works in a thread, since a real port can take a second to come up, and FRR can hang.

    `lock` is that of the adapter's record. Without it this is a dry run. If it `trusts_carrier`, a member is awake as
    soon as it has carrier, and the port's `wake_seconds` are only the longest that this may take.
    """

    def __init__(self, adapter: Adapter, lock: BinaryIO | None, *, trusts_carrier: bool = True) -> None:
        self._adapter, self._trusts_carrier = adapter, trusts_carrier
        self._stepper = adapter if lock else DryRun(adapter)
        self._watchdog = Watchdog(adapter.changes, lock.fileno()) if lock else None
        self._router: Router | None = None
        self._wishes: dict[str, Wish] = {}
        self._wishes_changed = asyncio.Event()
        self._stepping, self._is_closed = threading.Lock(), False

    def write(self, router: Router | None) -> None:
        """Have the real router follow this one soon. With None, everything wakes."""
        before, self._router = self._wishes, router
        self._wishes = {name: self._wish(router, port) for name, port in router.ports.items()} if router else {}
        if self._wishes != before:
            self._wishes_changed.set()

    async def run(self, on_readings: Callable[[Readings], None]) -> None:
        """Until cancelled. The watchdog is fed only while both the event loop and the adapter get on."""
        # A rate takes two samples.
        await asyncio.sleep(SAMPLE_SECONDS)
        while True:
            self._wishes_changed.clear()
            wishes = self._wishes
            if not (outcome := await asyncio.to_thread(self._step, wishes)):
                return
            if self._watchdog:
                self._watchdog.feed()
            for action in outcome.actions:
                log.info("%s", action)
            if self._router and self._trusts_carrier and wishes == self._wishes:
                for name in outcome.ready:
                    self._router.sleep.end_waking(self._router.ports[name])
            on_readings(outcome.readings)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(SAMPLE_SECONDS):
                    await self._wishes_changed.wait()

    def close(self, reason: str) -> list[str]:
        """Undo every change. Returns what could not be undone, in words."""
        with self._stepping, contextlib.closing(self._adapter.changes) as changes:
            self._is_closed = True
            try:
                done, failed = changes.undo()
            finally:
                if self._watchdog:
                    self._watchdog.close()
        for action in done:
            log.info("%s: %s", action, reason)
        return failed

    def _step(self, wishes: dict[str, Wish]) -> Outcome | None:
        with self._stepping:
            return None if self._is_closed else self._stepper.step(wishes)

    def _wish(self, router: Router, port: Port) -> Wish:
        name, members = port.neighbour, port.awake + port.waking
        reason = f"{name} wants {members} awake" if members > port.wanted else router.igp.reasons.get(name, "")
        return Wish(members, port.awake, router.igp.costs.get(name), reason)
