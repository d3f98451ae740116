"""The options of the commands that run labs, beside their `Choices`. It must import nothing heavy."""

from pathlib import Path
from typing import Annotated, Literal

from orchestrator.dashboard.access import Access
from orchestrator.model.options import Option, Options

_DASHBOARD, _REAL_PACKETS = "Dashboard", "Real packets"
Engine = Literal["sim", "mqtt"]


class UpOptions(Options):
    """Of `antlab up`."""

    remote: Annotated[list[str] | None, Option("ROUTER", "Leave this router to `antlab node`. Repeatable.")] = None
    all_remote: Annotated[bool, Option(help="Leave every router to `antlab node`.")] = False
    broker_wait: Annotated[float, Option("S", "Keep trying a broker that is not there yet for this long.")] = 0
    dashboard_host: Annotated[str, Option("HOST", "Beyond loopback, it needs a token.", _DASHBOARD)] = Access().host
    dashboard_port: Annotated[int | None, Option("PORT", "By default 8750, or else a free one.", _DASHBOARD)] = None
    dashboard_name: Annotated[list[str] | None, Option("NAME", "Another host name that it answers to.", _DASHBOARD)] = (
        None
    )
    dataplane: Annotated[
        str | None, Option("KIND", "Forward real packets: linux, or frr for guard. See `antlab exec`.", _REAL_PACKETS)
    ] = None
    dataplane_scale: Annotated[
        float | None,
        Option(
            "F", "Real links run at F times their capacity. By default, none is faster than 100 Mbit/s.", _REAL_PACKETS
        ),
    ] = None


class RunOptions(Options):
    """Of `antlab run`."""

    engine: Annotated[Engine, Option(help="One process in virtual time, or a process for each router.")] = "sim"
    out: Annotated[Path | None, Option("DIR", "Save the run in this folder.")] = None
    overwrite: Annotated[bool, Option(help="Replace a run that is saved there.")] = False
    follow: Annotated[tuple[str, str] | None, Option("A B", "At the end, follow one ant of the flow from A to B.")] = (
        None
    )
