"""What `--equipment` names: a built-in router, or the user's file of models. docs/power.md is its manual."""

import math
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from topologies.builder import listing
from topologies.decoding import read_text
from topologies.equipment import Equipment, Inventory, Speed
from topologies.errors import InputError, did_you_mean, errors_at, unknown
from topologies.measured_routers import MEASURED
from topologies.model import Link, Network
from topologies.port_watts import WATTS, link_watts, watts_notes
from topologies.power import CUBIC, Ports
from topologies.quantities import MBPS, convert_rate, is_rate_unit, parse_number, parse_rate, rate_unit, split_unit

VERSION = 1
_MODEL_KEYS = ("base", *Equipment.__struct_fields__)
_FILE_KEYS = ("version", "name", "default", "by_speed", "models", "routers", *_MODEL_KEYS)
# The name of the model that the figures at the top of a file make.
_TOP = "default"
_SPEED_EXAMPLE = "10G = { port_watts = 0.5, optic_watts = 1 }"
# Capacities with no unit are taken for the speeds of ports only if they all are one of these.
_ETHERNET_MBPS = {gbps * 1000 for gbps in (1, 10, 25, 40, 50, 100, 200, 400, 800)}
_BUILT_IN = {name: measured.equipment for name, measured in MEASURED.items()}


def with_equipment(network: Network, name: str) -> Network:
    """`network` with the built-in equipment or the file `name`, a unit for its rates, and its links' power in watts."""
    if (built_in := name.casefold()) in MEASURED:
        remark = MEASURED[built_in].remark
        network = network.noting(f"{built_in}: {remark}") if remark else network
        return with_inventory(network, Inventory(built_in, {built_in: _BUILT_IN[built_in]}, default=built_in))
    # Unlike Path's method, this answers False for a name that no file could have.
    if not (os.path.exists(name) or name.lower().endswith(".toml") or "/" in name):  # noqa: PTH110
        raise unknown("equipment", name, MEASURED, f"choose from {', '.join(MEASURED)}, or name a .toml file")
    text = read_text(Path(name))
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None
    with errors_at(name):
        _check_version(table.get("version"))
        return with_equipment_table(network, table, name)


def with_equipment_table(network: Network, table: Mapping[str, Any], name: str) -> Network:
    """The same for a file's content, which a scenario may hold as its `[equipment]` table."""
    _check_version(table.get("version", VERSION))
    _check_keys(table, _FILE_KEYS)
    own = _models(table)
    known = _BUILT_IN | own
    default = _default_model(table, known)
    routers, unused = _assigned(_table(table, "routers"), network, known)
    if default is None and (missing := network.adjacency.keys() - routers.keys()):
        fix = 'name one for all other routers, as in default = "nexus-9336", or list them under [routers]'
        raise InputError(f"no model is given for {listing(missing)}; {fix}")
    used = {*routers.values(), default}
    models = {model: equipment for model, equipment in known.items() if model in used}
    notes = [f"{Path(name).name}: the pattern {pattern!r} is the first match of no router" for pattern in unused]
    notes += [f"{Path(name).name}: no router has the model {model!r}" for model in own if model not in {*used, _TOP}]
    if not isinstance(by_speed := table.get("by_speed", True), bool):
        raise InputError(f"by_speed must be true or false, without quotes, not {by_speed!r}")
    inventory = Inventory(_text(table, "name") or name, models, routers, default, by_speed)
    return with_inventory(network.noting(*notes), inventory)


def equipment_table(inventory: Inventory) -> dict[str, Any]:
    """The inverse of `with_equipment_table`. It has every figure, so it depends on no built-in model."""
    models = {name: asdict(model) for name, model in inventory.models.items()}
    for model in models.values():
        rows = map(msgspec.to_builtins, model.pop("speeds"))
        if speeds := {f"{row.pop('gbps')!r}".removesuffix(".0") + "G": row for row in rows}:
            model["speeds"] = speeds
    table = {"name": inventory.name, "default": inventory.default, "models": models, "routers": inventory.routers}
    return {key: value for key, value in table.items() if value} | ({} if inventory.by_speed else {"by_speed": False})


def with_inventory(network: Network, inventory: Inventory) -> Network:
    """Give each link direction the curve of its ports. Call it again after a link's `members` have changed."""
    if network.radio:
        raise InputError("--equipment is for routers with ports, and a mobile network has only a radio channel")
    if network.rate_unit is None and not all(link.speed in _ETHERNET_MBPS for link in network.links):
        inventory = replace(inventory, by_speed=False)
    network = replace(network.with_rate_unit(), equipment=inventory)
    if any(link.curve != CUBIC and not isinstance(link.curve, Ports) for link in network.links):
        network = network.noting(f"the equipment replaces the power curves of {network.name}")
    unit = network.rate_unit or MBPS
    if not is_rate_unit(unit):
        raise InputError(f"watts need rates in bits a second, but those of {network.name} are in {unit!r}; use Mbps")
    bits = convert_rate(1.0, rate_unit(unit), "bps")
    links = tuple(replace(link, curve=_curve(network, link, inventory, bits)) for link in network.links)
    notes = watts_notes(network)
    kept = (note for note in network.notes if note in notes or not note.startswith(WATTS))
    return replace(network, links=links, notes=tuple(dict.fromkeys((*kept, *notes))))


def _curve(network: Network, link: Link, inventory: Inventory, bits_per_unit: float) -> Ports:
    near, far = inventory.of(link.source), inventory.of(link.target)
    per_bit = near.joules_per_bit + far.joules_per_bit
    return Ports(link_watts(network, link)[0], per_bit * bits_per_unit)


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"an equipment file starts with the line `version = {VERSION}`")
    if version > VERSION:
        raise InputError(f"it is a version {version} equipment file, and needs a newer antlab than this one")


def _check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            if key in _FILE_KEYS:
                raise InputError(f"{key!r} belongs above the first [table]")
            raise unknown("key", key, known, f"choose from {', '.join(known)}")


def _table(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(value := table.get(key, {}), dict):
        example = "[models.core]" if key == "models" else '[routers], with lines such as "core-*" = "nexus-9336"'
        raise InputError(f"{key} must be a table, as in {example}")
    return value


def _text(table: Mapping[str, Any], key: str) -> str | None:
    if not isinstance(value := table.get(key), str | None):
        raise InputError(f"{key} must be a name in quotes, not {value!r}")
    return value


def _models(table: Mapping[str, Any]) -> dict[str, Equipment]:
    """The file's own. Each starts from its `base`, or else from the figures at the top of the file."""
    figures = {key: value for key, value in table.items() if key in _MODEL_KEYS}
    top = _model(figures, Equipment(), _BUILT_IN)
    models = (
        {_TOP: top}
        if any(key == "base" or key.endswith(("watts", "bit", "packet", "speeds")) for key in figures)
        else {}
    )
    for name, row in _table(table, "models").items():
        with errors_at(f"model {name!r}"):
            if not isinstance(row, dict):
                raise InputError("a model is a table of figures, under a heading such as [models.core]")
            _check_keys(row, _MODEL_KEYS)
            models[name] = _model(row, top, _BUILT_IN | models)
    return models


def _model(row: Mapping[str, Any], start: Equipment, bases: Mapping[str, Equipment]) -> Equipment:
    if (base := _text(row, "base")) is not None:
        start = bases[_model_name(base, bases)]
    figures = {key: _figure(key, value) for key, value in row.items() if key not in ("base", "speeds")}
    speeds = {speed.gbps: speed for speed in start.speeds}
    # The user's own figure for a port or an optic holds at every speed that they do not list.
    unset: dict[str, None] = {key: None for key in ("port_watts", "optic_watts") if key in figures}
    speeds = {gbps: _with_figures(speed, unset) for gbps, speed in speeds.items()}
    if not isinstance(rows := row.get("speeds", {}), dict):
        raise InputError(f"speeds must be a table, with lines such as {_SPEED_EXAMPLE}")
    for written, given in rows.items():
        with errors_at(f"speed {written!r}"):
            if not isinstance(given, dict) or not split_unit(written)[1]:
                raise InputError(f'write a speed with its unit, as in {_SPEED_EXAMPLE}, and "2.5G" in quotes')
            _check_keys_of_speed(given)
            gbps = parse_number(parse_rate(written, "the speed", "Gbps"), "the speed", least=1e-9)
            speeds[gbps] = _with_figures(speeds.get(gbps, Speed(gbps)), given)
    listed = (speed for _, speed in sorted(speeds.items()) if (speed.port_watts, speed.optic_watts) != (None, None))
    return replace(start, **figures, speeds=tuple(listed))


def _check_keys_of_speed(given: Mapping[str, Any]) -> None:
    for key, value in given.items():
        if key not in Speed.__struct_fields__[1:]:
            raise unknown("key", key, Speed.__struct_fields__[1:], "choose from port_watts, optic_watts")
        if key.endswith("watts"):
            _figure(key, value)


def _with_figures(speed: Speed, given: Mapping[str, Any]) -> Speed:
    """A figure is the user's, unless it comes with its origin, as in a saved scenario."""
    origins = {key.replace("watts", "origin"): "user" for key in given if key.endswith("watts")}
    try:
        return msgspec.convert(asdict(speed) | origins | dict(given), Speed)
    except msgspec.ValidationError as error:
        raise InputError(str(error)) from None


def _figure(key: str, value: object) -> float | bool:
    """Checked against the range that `Equipment` declares for it."""
    kind = next(field.type for field in msgspec.inspect.type_info(Equipment).fields if field.name == key)  # type: ignore[attr-defined]
    if isinstance(kind, msgspec.inspect.BoolType):
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, without quotes, not {value!r}")
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{key} must be a number, without quotes or a unit, not {value!r}")
    return parse_number(value, key, least=kind.ge or 0.0, most=kind.le or math.inf)


def _model_name(name: str, known: Collection[str]) -> str:
    if name not in known:
        raise unknown("model", name, known)
    return name


def _default_model(table: Mapping[str, Any], known: Collection[str]) -> str | None:
    if (named := _text(table, "default")) is not None:
        return _model_name(named, known)
    if _TOP not in known and not table.get("routers") and not table.get("models"):
        raise InputError('it gives no power; add figures such as chassis_watts = 300, or base = "nexus-9336"')
    return _TOP if _TOP in known else None


def _assigned(rows: Mapping[str, Any], network: Network, known: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """Router → its model, by its own name or else by the first pattern that matches; and the patterns not used."""
    routers = network.adjacency
    for key, model in rows.items():
        if key not in routers and key in _FILE_KEYS:
            raise InputError(f"{key!r} belongs above the first [table]")
        if not isinstance(model, str):
            raise InputError(f'[routers]: write {key!r} as "router or pattern" = "model", with both in quotes')
        if key not in routers and not re.search(r"[*?\[]", key):
            hint = did_you_mean(key, routers) or 'a pattern has a wildcard, as in "core-*"'
            raise InputError(f"[routers]: {network.name} has no router {key!r}; {hint}")
        _model_name(model, known)
    patterns = [key for key in rows if key not in routers]
    keys = {
        router: router if router in rows else next((key for key in patterns if fnmatchcase(router, key)), None)
        for router in routers
    }
    used = set(keys.values())
    return {router: rows[key] for router, key in keys.items() if key}, [key for key in patterns if key not in used]
