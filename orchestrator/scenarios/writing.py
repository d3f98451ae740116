"""Writes a scenario as a file that lists its network and traffic. It needs no other file but its protocol and plan."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
import tomli_w
from msgspec.structs import replace

from nodeagent.core.control import Settings
from nodeagent.host.protocol_file import absolute_name
from orchestrator.scenarios.choices import FOR_CONTROLLERS, FOR_IGP, Choices
from orchestrator.scenarios.reading import VERSION
from orchestrator.scenarios.scenario import Scenario
from topologies.equipment_file import equipment_table
from topologies.link import Link, optional_values
from topologies.model import Network
from topologies.quantities import curve_name


def dump_scenario(scenario: Scenario) -> str:
    network, settings = scenario.network, scenario.settings
    network = replace(network, links=()) if network.radio else network
    curves = Counter(curve_name(link.curve) for link in network.links)
    power = curves.most_common(1)[0][0] if curves else None
    choices = Choices(
        power=None if network.equipment else power,
        protocol=absolute_name(settings.protocol),
        seed=settings.seed,
        hello_interval=settings.hello_interval,
        round_interval=settings.round_interval,
        clock_speed=None if settings.clock_speed == 1 else settings.clock_speed,
        packet_rate=settings.packet_rate,
        indirect_cost=None if settings.indirect_cost == Settings().indirect_cost else settings.indirect_cost,
        sleep=settings.sleep or None,
        max_added_delay=settings.max_added_delay,
        paused=settings.paused or None,
        rounds=settings.most_rounds,
        duration=scenario.duration,
        plan=scenario.igp.folder if scenario.igp else None,
        **{name: getattr(scenario.igp, name, None) for name in FOR_IGP[1:]},
        **{name: value for name in FOR_CONTROLLERS if (value := getattr(settings, name)) != getattr(Settings(), name)},
    )
    head = {
        "version": VERSION,
        "name": network.name,
        **choices.given(),
        "geographic": network.geographic,
        "rate_unit": network.rate_unit,
        "igp": network.igp,
        "notes": list(network.notes) or None,
    }
    rows = {
        "routers": [msgspec.to_builtins(node) for node in network.nodes],
        "links": list(_link_rows(network, None if network.equipment else power)),
        **({"cables": cables} if (cables := list(_cable_rows(network))) else {}),
        "flows": [{"from": d.source, "to": d.target, "rate": d.rate} for d in network.demands],
    }
    parts = [tomli_w.dumps({key: value for key, value in head.items() if value is not None})]
    parts += [_entry(key, table) for key, table in rows.items()]
    if settings.parameters:
        # TOML has no null.
        values = {name: "none" if value is None else value for name, value in settings.parameters.items()}
        parts.append(tomli_w.dumps({"parameters": values}))
    if network.radio:
        radio = {key: value for key, value in msgspec.to_builtins(network.radio).items() if value is not None}
        parts.append(tomli_w.dumps({"radio": radio}))
    if network.equipment:
        parts.append(tomli_w.dumps({"equipment": equipment_table(network.equipment)}))
    if network.optical:
        layer = msgspec.to_builtins(network.optical)
        parts.append("[optical]\n" + "".join(_entry(key, value) for key, value in layer.items()))
    if times := scenario.times:
        table = {"starts": times.starts, "end": times.end, "midnight": times.midnight and times.midnight.isoformat()}
        table["clock_changes"] = times.clock_changes
        parts.append("[series]\n" + "".join(f"{key} = {_inline(value)}\n" for key, value in table.items() if value))
    if (igp := scenario.igp) and igp.parts and not igp.folder:
        parts.append(tomli_w.dumps({"plan_parts": {name: part.decode() for name, part in igp.parts.items()}}))
    for step in scenario.timeline:
        timing = msgspec.to_builtins(step)
        entry = timing.pop("event")
        parts.append(
            "[[timeline]]\n" + "".join(f"{key} = {_inline(value)}\n" for key, value in (timing | entry).items())
        )
    if expect := msgspec.to_builtins(scenario.expect):
        parts.append(tomli_w.dumps({"expect": expect}))
    return "\n".join(parts)


def _entry(key: str, value: Any) -> str:
    """A list gets a line for each row: tomli_w would give each of a thousand flows a table of its own."""
    if isinstance(value, list | tuple):
        return f"{key} = [\n{''.join(f'    {_inline(row)},{chr(10)}' for row in value)}]\n"
    return f"{key} = {_inline(value)}\n"


def _link_rows(network: Network, power: str | None) -> Iterator[dict[str, Any]]:
    written = set()
    for link in network.links:
        back = network.adjacency[link.target][link.source]
        both, *one_way = _rows(link, back, power)
        if (link.target, link.source) not in written:
            written.add((link.source, link.target))
            yield both
        elif one_way:
            yield _rows(back, link, power)[1]


def _cable_rows(network: Network) -> Iterator[dict[str, Any]]:
    for a, b in network.pairs:
        for there, back in zip(network.adjacency[a][b].cables, network.adjacency[b][a].cables, strict=True):
            yield from _rows(replace(there, source=a, target=b), replace(back, source=b, target=a), None)


def _rows(there: Link, back: Link, power: str | None) -> list[dict[str, Any]]:
    """An entry for both directions, and one for the way back if that differs. Without `power`, they have no curve."""

    def properties(link: Link) -> dict[str, Any]:
        curve = {"power": curve_name(link.curve)} if power else {}
        rule = {"weight_rule": link.weight_rule} if link.weight_rule else {}
        return {
            "capacity": link.capacity or 0.0,
            "delay_ms": link.delay * 1000,
            **curve,
            **optional_values(link),
            **rule,
        }

    usual = {"capacity": 0.0, "delay_ms": there.usual_delay * 1000, "power": power, "members": 1}
    ports = {"members": there.members, "source_port": there.ports, "target_port": back.ports}
    ports |= {"source_address": there.address, "target_address": back.address}
    row = properties(there) | {key: value for key, value in ports.items() if value}
    rows = [
        {"a": there.source, "b": there.target} | {key: value for key, value in row.items() if value != usual.get(key)}
    ]
    if properties(there) != properties(back):
        rows.append({"a": back.source, "b": back.target} | properties(back) | {"one_way": True})
    return rows


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"": value}).partition(" = ")[2].strip()
