"""The program that `antlab guard` executes, without the command line's imports.

Its arguments are the `AgentOptions` as JSON, and a descriptor from which to read the router's file of the plan. The
broker is in `ANTLAB_BROKER`. Ctrl-C is blocked at the start.
"""

import asyncio
import contextlib
import logging
import math
import os
import signal
import sys
from pathlib import Path

import msgspec

from broker import connection
from broker.address import Address, BrokerError
from nodeagent.host import prometheus
from nodeagent.host.guard.agent import Agent
from nodeagent.host.guard.options import AgentOptions
from nodeagent.host.guard.setup import clock_of, config_of, links_of
from nodeagent.host.igp_driver import IgpDriver
from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.igp.adapter import Adapter
from nodeagent.kernel.igp.changes import Changes, lock, own_record, undo_recorded
from nodeagent.kernel.igp.rates import SAMPLE_SECONDS
from nodeagent.kernel.igp.reach import Reach
from nodeagent.protocols.guard.plan import RouterPlan

log = logging.getLogger(__name__)


class _OneLine(logging.Formatter):
    """An alarm's cause comes from the broker, and must not pass for further lines of the log."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in super().formatMessage(record))


async def serve(options: AgentOptions, file: bytes) -> None:
    address, plan = Address.parse(os.environ["ANTLAB_BROKER"]), msgspec.json.decode(file, type=RouterPlan)
    record, reach = own_record(Path(options.state_folder)), Reach()
    with contextlib.ExitStack() as stack:
        held = stack.enter_context(lock(record)) if options.apply else None
        done, failed = undo_recorded(record, reach) if held else ([], [])
        for action in done:
            log.info("%s: an earlier agent left it so", action)
        if failed:
            raise DataPlaneError("; ".join(failed))
        changes = Changes(record, reach, options.frr_folder, plan.igp)
        links = links_of(plan, options.ports, changes)
        assert plan.bits_per_unit
        adapter = Adapter(
            options.router, links, changes, plan.bits_per_unit, clock_of(plan), overloaded=plan.overloaded
        )
        await asyncio.sleep(SAMPLE_SECONDS)
        config = config_of(plan, file, options.parameters, adapter.step({}).readings)
        if options.metrics:
            try:
                stack.callback((await prometheus.serve(*options.metrics, lambda: agent.exposition())).close)
            except OSError as error:
                raise DataPlaneError(f"cannot serve metrics ({error.strerror}); change --metrics") from None
        agent = Agent(options, plan, config, address, IgpDriver(adapter, held))
        if not held:
            log.info("this is a dry run, which changes nothing and hears only other dry runs; --apply makes it real")
        # This runs after `run` has set its own handler for Ctrl-C.
        asyncio.get_running_loop().call_soon(signal.pthread_sigmask, signal.SIG_UNBLOCK, {signal.SIGINT})
        await agent.run(math.inf)


def main() -> None:
    handler = logging.StreamHandler()
    # systemd's journal adds the time itself.
    handler.setFormatter(_OneLine("%(message)s" if "JOURNAL_STREAM" in os.environ else "%(asctime)s %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.INFO)
    with os.fdopen(int(sys.argv[2]), "rb") as plan:
        file = plan.read()
    try:
        with contextlib.suppress(KeyboardInterrupt):
            connection.run(serve(msgspec.json.decode(sys.argv[1], type=AgentOptions), file))
    except (BrokerError, DataPlaneError) as error:
        print(f"antlab: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
