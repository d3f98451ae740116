"""The built-in equipment: routers whose power ETH Zurich has measured."""

from typing import NamedTuple

from topologies.equipment import Equipment, Origin, Speed

SOURCE = (
    "NetPowerBench, ETH Zurich (github.com/nsg-ethz/NetPowerBench, commit db0ad1b); "
    'Jacob et al., "Fantastic Joules and Where to Find Them", IMC 2025, doi:10.1145/3730567.3732920'
)

COPPER = "copper"
# From NetPowerBench's table of datasheets: Gbps and the kind of optic → watts.
DATASHEET_OPTICS = {
    (10, "LR"): 1.0,
    (10, "ZR"): 1.5,
    (100, "SR"): 3.5,
    (100, "LR"): 4.0,
    (100, "ER"): 5.0,
    (400, "FR"): 12.0,
    (400, "LR"): 10.5,
    (400, "ZR+"): 21.0,
}
# Gbps → what such a port is assumed to draw beside one of 100G. The shares for 25G and 50G are those measured on the
# NCS-55A1-24H, and that for 400G on the 7280CR3K. The others continue that curve.
_SHARES = {1: 0.05, 10: 0.15, 25: 0.35, 40: 0.55, 50: 0.67, 100: 1.0, 400: 1.78}
# Optics for 10 km, at the speeds for which we have no source.
_ASSUMED_OPTICS = {1: 0.7, 25: 1.2, 40: 2.5, 50: 2.5}
# The middle one of the three 100G copper cables that were measured.
_COPPER_WATTS = 0.22


class MeasuredRouter(NamedTuple):
    """A router with one kind of interface."""

    router: str
    interface: str
    equipment: Equipment
    remark: str | None = None


def copper_watts(gbps: float, at_100g: float = _COPPER_WATTS) -> float:
    return round(at_100g * _SHARES[min(_SHARES, key=lambda speed: abs(speed - gbps))], 3)


def _measured(
    chassis: float, picojoules: float, nanojoules: float, kind: str, optic: float, ports: dict[int, float]
) -> Equipment:
    """`ports` has each speed that was measured. `optic` is of that `kind`, and was measured in the first of them.

    An optic draws as long as it is plugged in. A port's figure includes what it adds once its link is up.
    """
    own = next(iter(ports))

    def optic_at(gbps: int) -> tuple[float, Origin, str]:
        if gbps == own:
            return optic, "measured", kind
        if kind == COPPER:
            return copper_watts(gbps, optic), "assumed", kind
        if (gbps, "LR") in DATASHEET_OPTICS:
            return DATASHEET_OPTICS[gbps, "LR"], "datasheet", "LR"
        return _ASSUMED_OPTICS[gbps], "assumed", ""

    def at(gbps: int) -> Speed:
        port = ports.get(gbps, round(ports[100] * _SHARES[gbps], 3))
        return Speed(float(gbps), port, "measured" if gbps in ports else "assumed", *optic_at(gbps))

    return Equipment(chassis, ports[own], optic, False, picojoules, nanojoules, speeds=tuple(map(at, _SHARES)))


MEASURED = {
    "nexus-9336": MeasuredRouter(
        "Cisco Nexus 9336-FX2", "100G LR", _measured(285.3, 9.0, 24.8, "LR", 2.79, {100: 1.90})
    ),
    "ncs-55a1": MeasuredRouter(
        "Cisco NCS-55A1-24H", "100G copper", _measured(319.8, 21.5, 58.3, COPPER, 0.02, {100: 0.51, 50: 0.34, 25: 0.18})
    ),
    "cisco-8201": MeasuredRouter(
        "Cisco 8201-32FH", "100G copper", _measured(253.9, 3.2, 13.4, COPPER, 0.35, {100: 1.15})
    ),
    "arista-7280": MeasuredRouter(
        "Arista 7280CR3K", "100G copper", _measured(266.7, 12.1, 9.3, COPPER, 0.22, {100: 1.02, 400: 1.82})
    ),
    "arista-7280-400g": MeasuredRouter(
        "Arista 7280CR3K",
        "400G FR4",
        _measured(266.7, 0.0, 0.0, "FR", 5.43, {400: 1.82, 100: 1.02}),
        "its source gives no energy for a bit or a packet, so traffic adds no power",
    ),
}

# What a schedule is planned for where the user names no equipment.
USUAL_EQUIPMENT = "nexus-9336"
