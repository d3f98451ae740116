"""Starts a lab's local routers, each as its own process, by forking one that has already done the imports.

That is ten times quicker than starting an interpreter for each, and the routers share the pages of their code.
The orchestrator runs this module and writes JSON lines to it: first the lab's options, then [action, name] to
"start", "kill", "freeze" or "thaw" a router. When that pipe closes, however the orchestrator ended, all are killed.
A router that the broker or the kernel refuses writes one line to the descriptor `errors` of the options.
"""

import asyncio
import contextlib
import gc
import importlib
import json
import logging
import os
import signal
import sys
from pathlib import Path
from typing import Any

from broker import connection
from broker.address import Address, BrokerError
from broker.scheduling import leave_room
from nodeagent.core.protocol import CannotLoad, register_protocol
from nodeagent.host.own_protocol import load_own_protocol
from nodeagent.host.process import Refused, RouterProcess
from nodeagent.kernel.errors import DataPlaneError

_BROKER_WAIT_SECONDS = 60.0
_SIGNALS = {"freeze": signal.SIGSTOP, "thaw": signal.SIGCONT}


def main() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s")
    # The orchestrator writes to the same log, and reports a lost broker once for all the routers.
    logging.getLogger("broker").setLevel(logging.ERROR)
    if not (first_line := sys.stdin.readline()):
        return
    options = json.loads(first_line)
    if built_in := options["built_in"]:
        register_protocol(options["protocol"], getattr(importlib.import_module(built_in[0]), built_in[1]))
    try:
        load_own_protocol(options["protocol"])
    except CannotLoad as error:
        sys.exit(f"antlab: {error}")
    with contextlib.suppress(ImportError):
        import uvloop  # noqa: F401
    if options["dataplane"]:
        import nodeagent.host.lab_driver
        import nodeagent.kernel.dataplane  # noqa: F401
    # The garbage collector would otherwise write to, and so copy, every shared object in every router.
    gc.freeze()
    parent_pipe = os.pipe()
    children: dict[str, int] = {}
    try:
        for line in sys.stdin:
            action, name = json.loads(line)
            if name in children and action in _SIGNALS:
                os.kill(children[name], _SIGNALS[action])
            elif name in children:
                _kill([children.pop(name)])
            if action == "start":
                children[name] = os.fork() or _run_router(name, options, parent_pipe)
    finally:
        _kill(list(children.values()))


def _kill(pids: list[int]) -> None:
    """Children are reaped only here, so none of these ids can have passed to another process."""
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    for pid in pids:
        os.waitpid(pid, 0)


def _run_router(name: str, options: dict[str, Any], parent_pipe: tuple[int, int]) -> int:
    async def serve() -> None:
        # If the fork server is killed before it can kill its routers, this pipe closes and the router exits.
        asyncio.get_running_loop().add_reader(parent_pipe[0], os._exit, 0)
        process = RouterProcess(
            options["lab"],
            name,
            Address.parse(options["broker"]),
            options["batch_seconds"],
            forked=True,
            protocol=options["protocol"],
        )
        await process.run(_BROKER_WAIT_SECONDS)

    try:
        os.close(parent_pipe[1])
        leave_room(options["routers"])
        with contextlib.suppress(OSError):
            Path("/proc/self/comm").write_bytes(f"ant:{name}".encode("ascii", "replace"))
        connection.run(serve())
    except Refused as refusal:
        logging.warning("%s", refusal)
    except (BrokerError, DataPlaneError) as error:
        os.write(options["errors"], f"router {name!r}: {error}\n".encode(errors="replace"))
    except Exception:
        logging.exception("router %r stopped", name)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
