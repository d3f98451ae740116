"""The built-in equipment: routers whose power ETH Zurich has measured."""

from typing import NamedTuple

from topologies.equipment import Equipment

SOURCE = (
    "NetPowerBench, ETH Zurich (github.com/nsg-ethz/NetPowerBench, commit db0ad1b); "
    'Jacob et al., "Fantastic Joules and Where to Find Them", IMC 2025, doi:10.1145/3730567.3732920'
)


class MeasuredRouter(NamedTuple):
    """A router with one kind of interface."""

    router: str
    interface: str
    equipment: Equipment
    remark: str | None = None


def _measured(chassis: float, port: float, optic: float, picojoules: float, nanojoules: float) -> Equipment:
    """An optic draws as long as it is plugged in. `port` includes what the port adds once its link is up."""
    return Equipment(chassis, port, optic, False, picojoules, nanojoules)


MEASURED = {
    "nexus-9336": MeasuredRouter("Cisco Nexus 9336-FX2", "100G LR", _measured(285.3, 1.90, 2.79, 9.0, 24.8)),
    "ncs-55a1": MeasuredRouter("Cisco NCS-55A1-24H", "100G copper", _measured(319.8, 0.51, 0.02, 21.5, 58.3)),
    "cisco-8201": MeasuredRouter("Cisco 8201-32FH", "100G copper", _measured(253.9, 1.15, 0.35, 3.2, 13.4)),
    "arista-7280": MeasuredRouter("Arista 7280CR3K", "100G copper", _measured(266.7, 1.02, 0.22, 12.1, 9.3)),
    "arista-7280-400g": MeasuredRouter(
        "Arista 7280CR3K",
        "400G FR4",
        _measured(266.7, 1.82, 5.43, 0.0, 0.0),
        "its source gives no energy for a bit or a packet, so traffic adds no power",
    ),
}

# What a schedule is planned for where the user names no equipment.
USUAL_EQUIPMENT = "nexus-9336"
