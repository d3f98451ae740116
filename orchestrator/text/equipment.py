"""The built-in equipment as text for people."""

import textwrap
from typing import Final

from orchestrator.schema.network import EquipmentRow
from orchestrator.text.tables import table

_HEADINGS = ("name", "router", "interface", "chassis W", "port W", "optic W", "pJ/bit", "nJ/packet")
_WATTS: Final = ("chassis_watts", "port_watts", "optic_watts")
_KEYS: Final = ("name", "router", "interface", *_WATTS, "picojoules_per_bit", "nanojoules_per_packet")
_ADVICE = (
    "A port and an optic (or cable) are at each end of each member of a link. These optics draw power while they are "
    "plugged in, even if their port sleeps. These are the figures of the interface that was measured; --json has "
    "those of other speeds. Use one with --equipment NAME, or give your own in a TOML file."
)


def built_in(rows: list[EquipmentRow]) -> str:
    sources: dict[str, list[str]] = {}
    for row in rows:
        sources.setdefault(row["source"], []).append(row["name"])
    remarks = [
        _ADVICE,
        *(f"{row['name']}: {row['remark']}." for row in rows if row["remark"]),
        *(f"Source of {', '.join(names)}: {source}." for source, names in sources.items()),
    ]
    figures = table(_HEADINGS, ([row[key] for key in _KEYS] for row in rows))
    return "\n\n".join([figures, *(textwrap.fill(text, 100, break_on_hyphens=False) for text in remarks)])
