"""`antlab exec`. It asks nothing of the orchestrator, and so works without one."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from nodeagent.kernel.attachment import Attachment, connect
from nodeagent.kernel.errors import DataPlaneError, NoKeeper, UnknownRouter
from nodeagent.kernel.messages import Attach
from nodeagent.kernel.tools import search_path
from orchestrator.engines.linux.programs import enter_and_fork, exit_status, show_own_frr
from orchestrator.engines.linux.requirements import require_linux
from orchestrator.runner import registry
from topologies.errors import InputError, unknown

# A shell's exit statuses for a program that cannot be run, and for one that is not there.
_CANNOT_RUN, _NOT_FOUND = 126, 127


def execute(lab: str, router: str, command: Sequence[str]) -> tuple[int, dict[str, str]]:
    """Run `command` at the router, or else a shell. Returns its exit status, and the routers that it names by a name
    which is not their host name, each with that.
    """
    require_linux("`antlab exec`")
    try:
        with connect(registry.keeper_name(lab)) as keeper:
            attachment = Attachment(keeper, Attach(router))
    except NoKeeper as error:
        if not (record := registry.find(lab)):
            raise registry.no_such_lab(lab) from None
        plain = f"lab {lab!r} has no real packets; start it with `antlab up --dataplane linux`"
        raise InputError(str(error) if record.dataplane else plain) from None
    except UnknownRouter as error:
        raise unknown("router", router, error.known) from None
    except DataPlaneError as error:
        raise InputError(str(error)) from None
    sys.stdout.flush()
    try:
        child = enter_and_fork(attachment)
    except OSError as error:
        raise InputError(f"cannot enter the namespace of {router!r} ({error.strerror}); is the lab ending?") from None
    if not child:
        show_own_frr(attachment.site)
        _become(command or [os.environ.get("SHELL") or "sh"])
    hostnames = attachment.hostnames
    return exit_status(child), {word: hostnames[word] for word in command if hostnames.get(word, word) != word}


def _become(command: Sequence[str]) -> NoReturn:
    try:
        os.execvpe(command[0], list(command), {**os.environ, "PATH": search_path()})
    except (OSError, ValueError) as error:
        missing = isinstance(error, FileNotFoundError | ValueError)
        cause = "no such program is installed" if missing else os.strerror(getattr(error, "errno", 0))
        print(f"antlab: cannot run {command[0]!r}: {cause}", file=sys.stderr, flush=True)
        os._exit(_NOT_FOUND if missing else _CANNOT_RUN)
