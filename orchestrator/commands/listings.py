"""The rows of `antlab catalog` and `antlab equipment`."""

from typing import cast

from msgspec.structs import asdict

from orchestrator.schema.network import CatalogRow, EquipmentRow
from topologies import catalog
from topologies.measured_routers import MEASURED, SOURCE


def catalog_row(name: str) -> CatalogRow:
    network = catalog.load(name)
    return {"name": name, "nodes": len(network.nodes), "links": len(network.pairs), "demands": len(network.demands)}


def equipment_rows() -> list[EquipmentRow]:
    rows = []
    for name, (router, interface, equipment, remark) in MEASURED.items():
        row = {"name": name, "router": router, "interface": interface, **asdict(equipment)}
        row["speeds"] = list(map(asdict, equipment.speeds))
        rows.append(cast(EquipmentRow, row | {"remark": remark, "source": SOURCE}))
    return rows
