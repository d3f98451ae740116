"""The values that an option or an argument may take."""

import asyncio
import contextlib
import re
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from broker import connection
from broker.address import BrokerError
from orchestrator.errors import NotReached
from orchestrator.runner import calls, client, registry
from topologies.errors import InputError

_ROUTERS = ("a", "b", "to", "via", "name", "monitors")
_NETWORKS = ("network", "networks", "physical", "logical", "over")
_COMMA_SEPARATED = ("protocols", "powers", "monitors", "format")
_GENERATORS = ("ring:", "grid:", "lattice:", "flattice:", "manet:")
_CURVES = ("cubic", "log", "linear", "poly:", "eee", "onoff", "switch")
_WORDS = {
    "power": _CURVES,
    "powers": _CURVES,
    "traffic": ("full-mesh", "gravity", "random:", "none"),
    "against": ("link", "node", "span", "double"),
    "dataplane": ("linux", "frr"),
    "indirect_cost": ("paper", "trancas"),
    "mapping": ("survivable", "shortest"),
}
_BROKER_SECONDS = 1.0


def values(parameter: Any, word: str, given: Mapping[str, Any]) -> list[str]:
    """Candidates for `word`, of which the caller keeps those that start with it. `given` holds the other options."""
    earlier, comma, last = word.rpartition(",") if parameter.name in _COMMA_SEPARATED else ("", "", word)
    return [earlier + comma + value for value in _single_values(parameter, last, given)]


def _single_values(parameter: Any, word: str, given: Mapping[str, Any]) -> list[str]:
    name, metavar = parameter.name, parameter.metavar or ""
    if name in _ROUTERS:
        return _routers(given["lab"], given["broker"]) if "lab" in given else []
    if name == "lab":
        return [record.lab for record in registry.running()]
    if name in ("protocol", "protocols"):
        installed = [] if metavar == "FILE.py" else sorted(entry_points(group="antlab.protocols").names)
        return installed + ["igp"] * (name == "protocols") + _files(word, ".py")
    if name == "parameters":
        return _assignments(word, given.get("protocol") or given.get("protocols") or "")
    if name == "equipment":
        from topologies.measured_routers import MEASURED

        return [*MEASURED, *_files(word, ".toml")]
    if name == "experiments":
        from orchestrator.experiments.reproduce.papers import names

        return names()
    if name == "format":
        from topologies.readers.formats import DIRECTIONS, READERS

        return [*READERS, *DIRECTIONS]
    if name in _NETWORKS:
        return [*_catalog(word), *_GENERATORS, *_files(word)]
    if name == "mapping" or re.search(r"FILE|DIR|\.csv|\.json", metavar):
        return [*_WORDS.get(name, ()), *_files(word)]
    return list(_WORDS.get(name) or _choices(parameter))


def _choices(parameter: Any) -> list[str]:
    """The values of a `Literal`."""
    return [str(choice) for choice in getattr(getattr(parameter, "type_descriptor", None), "choices", None) or ()]


def _assignments(word: str, protocols: str) -> list[str]:
    """The names of the chosen protocols' parameters, or of all, and then their values. A file is never run for this."""
    from orchestrator.commands.protocols import protocol_rows
    from orchestrator.text.parameters import value_text

    rows = protocol_rows(())
    chosen = [row for row in rows if not protocols or row["name"] in protocols.split(",")]
    declared = {name: each for row in chosen for name, each in row["parameters"].items()}
    name, equals, _ = word.partition("=")
    if not (equals and name in declared):
        return [f"{each}=" for each in declared]
    before = word[: word.rfind(",") + 1] or f"{name}="
    return [before + value_text(value) for value in declared[name]["choices"] or [declared[name]["default"]]]


def _routers(lab: str, broker: str | None) -> list[str]:
    """A lab on this machine has its routers' names in its record. Any other is asked, but only briefly."""

    async def ask() -> list[str]:
        async with asyncio.timeout(_BROKER_SECONDS), client.connect(lab, broker) as connected:
            return [router["name"] for router in (await connected.call(calls.GetView()))["routers"]]

    with contextlib.suppress(InputError, BrokerError, NotReached, TimeoutError):
        _, record = client.locate(lab, broker)
        return list(record.routers) if record and record.routers else connection.run(ask())
    return []


def _catalog(word: str) -> list[str]:
    """Names up to their next slash, as folders are completed, and the short names of the two main collections."""
    from topologies import catalog

    names = catalog.names()
    found = [word + "".join(name[len(word) :].partition("/")[:2]) for name in names if name.startswith(word)]
    if word:
        short = [name.partition("/")[2] for name in names if name.startswith(("sndlib/", "topozoo/"))]
        found += [name for name in short if short.count(name) == 1]
    return found


def _files(word: str, suffix: str = "") -> list[str]:
    folder, slash, start = word.rpartition("/")
    try:
        paths = sorted(Path(folder + slash).iterdir())
        shown = [path for path in paths if path.name.startswith(start) and (start or not path.name.startswith("."))]
        names = [f"{path.name}/" if path.is_dir() else path.name for path in shown if path.name != "__pycache__"]
    except (OSError, ValueError):
        return []
    return [folder + slash + name for name in names if name.endswith(("/", suffix))]
