"""Turns what a Python program passes (graphs, data frames, paths, numpy's numbers) into what the commands take."""

import datetime
import functools
import os
from collections.abc import Callable, Iterable, Mapping, Set
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import msgspec
from msgspec.structs import replace

from orchestrator.model.events import FlowRate
from orchestrator.model.world import demand_of
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.source import Source
from topologies.errors import InputError
from topologies.loading import from_networkx
from topologies.loading.demands import with_traffic
from topologies.model import Network
from topologies.readers.formats import read_file
from topologies.readers.traffic_file import Traffic

# A name or a path as on the command line, a networkx graph, or a data frame of links. Neither library is imported.
NetworkLike: TypeAlias = Any
PathLike: TypeAlias = str | os.PathLike[str]
Flows: TypeAlias = Mapping[tuple[Any, Any], float | str]

T = TypeVar("T")


def checked(name: str, value: object, kind: type[T]) -> T:
    """`value` as a plain `kind`, or an `InputError` that names the option."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif isinstance(value, datetime.timedelta):
        value = f"{value.total_seconds()}s"
    elif getattr(value, "ndim", None) == 0:
        value = value.item()  # type: ignore[attr-defined]
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"bad option {name}: {str(error).replace(' | null', '')}") from None


def optional(name: str, value: object, kind: type[T]) -> T | None:
    return None if value is None else checked(name, value, kind)


def optional_path(name: str, value: object) -> Path | None:
    return None if value is None else Path(checked(name, value, str))


def names(value: object) -> list[str]:
    """One name or several, as a repeatable option takes them. Routers may be called by numbers, as in a graph."""
    if value is None:
        return []
    return [str(item) for item in value] if isinstance(value, Iterable) and not isinstance(value, str) else [str(value)]


def flow_rate(value: float | str) -> float | str:
    """A number of any type, or text with a unit."""
    try:
        return value if isinstance(value, str) else float(value)
    except TypeError:
        raise InputError(f"a rate must be a number, not {value!r}") from None


def csv_of(value: object) -> str | None:
    """A pandas or polars data frame as the CSV file that it would write. None for anything else."""
    if hasattr(value, "write_csv"):
        return str(value.write_csv())
    if not hasattr(value, "to_csv"):
        return None
    frame: Any = value
    if frame.ndim == 2 and _has_times(frame):
        return _series_csv(frame)
    if _is_matrix(frame):
        # A pivot table has no row for a router that sends nothing, and no column for one that receives nothing.
        routers = list(dict.fromkeys([*frame.index, *frame.columns]))
        is_square = {*map(str, frame.index)} == {*map(str, frame.columns)}
        square = frame if is_square else frame.reindex(index=routers, columns=routers)
        return str(square.to_csv(index_label=""))
    if list(frame.index.names) == [None, None]:
        frame = frame.rename_axis(["source", "target"])
    elif list(frame.index.names) == [None, None, None]:
        frame = frame.rename_axis(["time", "source", "target"])
    if frame.ndim == 1:
        frame = frame.rename(frame.name or "rate")
    # The index is data only if it has names, as after `groupby` or `set_index`.
    return str(frame.to_csv(index=any(frame.index.names)))


def network_or_name(name: str, value: NetworkLike, format: str | None = None) -> str | Network:
    if isinstance(value, str | os.PathLike):
        return checked(name, value, str)
    if (links := csv_of(value)) is not None:
        return read_file(Path(f"{name}.csv"), format, text=links)
    if hasattr(value, "is_directed"):
        return from_networkx(value)
    kinds = "a name, a path, a networkx graph or a data frame of links"
    raise InputError(f"{name} must be {kinds}, not {type(value).__name__}")


def source_and_choices(network: NetworkLike, flows: Flows | None, options: Mapping[str, Any]) -> tuple[Source, Choices]:
    """`options` are the keywords left over, which are all choices."""
    plain = {name: value for name, value in options.items() if value is not None}
    if flows is not None and plain.keys() & {"demands", "loads", "traffic"}:
        raise InputError("give the traffic in one way: flows, demands, loads or traffic")
    if flows is not None:
        plain["demands"] = flows
    add_demands: Callable[[Network, float | None], Traffic] | None = None
    physical = None
    if isinstance(demands := plain.get("demands"), Mapping):
        add_demands, plain["demands"] = functools.partial(_with_flows, flows=demands), "<flows>"
    elif (text := csv_of(demands)) is not None:
        add_demands, plain["demands"] = functools.partial(_with_table, text=text), "<data frame>"
    if (loads := csv_of(plain.get("loads"))) is not None:
        plain["loads"] = "loads.csv"
    if "over" in plain and isinstance(fibres := network_or_name("over", plain["over"]), Network):
        physical, plain["over"] = fibres, "<fibres>"
    if (inventory := csv_of(plain.get("inventory"))) is not None:
        plain["inventory"] = "inventory.csv"
    if "parameters" in plain:
        plain["parameters"] = _parameters(plain["parameters"]) or None
    fields = {field.name: field.type for field in msgspec.structs.fields(Choices)}
    choices = replace(Choices(), **{name: checked(name, value, fields[name]) for name, value in plain.items()})
    given = network_or_name("network", network, choices.format)
    if isinstance(given, str):
        return Source(given, None, add_demands, physical, loads=loads, inventory=inventory), choices
    return Source(given.name, given, add_demands, physical, loads=loads, inventory=inventory), choices


def _parameters(given: object) -> dict[str, object]:
    """Any collection of values, such as a range or an array, becomes a list."""

    def plain(value: Any) -> object:
        if getattr(value, "ndim", None) == 0:
            return value.item()
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
            # A set's order differs from one process to the next, and a sweep would not resume.
            return [plain(item) for item in (sorted(value, key=str) if isinstance(value, Set) else value)]
        return value

    if not isinstance(given, Mapping):
        raise InputError(f"parameters= takes a dict, such as {{'epsilon': 0.1}}, and not {given!r}")
    return {str(name): plain(value) for name, value in given.items()}


def _is_matrix(frame: Any) -> bool:
    """Whether both edges name routers: they share labels, or both have names of their own, as after `pivot`."""
    if frame.ndim != 2:
        return False
    return bool(set(map(str, frame.index)) & set(map(str, frame.columns)) or (frame.index.name and frame.columns.name))


def _has_times(frame: Any) -> bool:
    """Whether the index holds times, or the columns are pairs of routers and so the rows are steps."""
    kind = getattr(frame.index, "inferred_type", "")
    is_time = kind in ("datetime64", "datetime", "date", "time", "timedelta64", "period")
    return is_time or (frame.index.nlevels == 1 and all(isinstance(label, tuple) for label in frame.columns))


def _series_csv(frame: Any) -> str:
    if frame.index.inferred_type == "period":
        frame = frame.to_timestamp()
    # A pivot table keeps the name of its values above the source and the target.
    labels = ["->".join(map(str, label[-2:])) if isinstance(label, tuple) else label for label in frame.columns]
    is_counted = frame.index.inferred_type == "integer"
    return str(frame.set_axis(labels, axis=1).to_csv(index_label=(is_counted and frame.index.name) or "time"))


def _with_table(network: Network, step: float | None, text: str) -> Traffic:
    return with_traffic(network, "demands.csv", step, text, is_frame=True)


def _with_flows(network: Network, _step: float | None, flows: Flows) -> Traffic:
    if (odd := next((key for key in flows if not (isinstance(key, tuple) and len(key) == 2)), None)) is not None:
        raise InputError(f"each key of flows is a pair (source, target), not {odd!r}")
    rows = (FlowRate(str(source), str(target), flow_rate(value)) for (source, target), value in flows.items())
    return Traffic(replace(network, demands=tuple(demand_of(network, row) for row in rows)))
