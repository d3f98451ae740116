"""Saving a guard's plan as a folder. `orchestrator.model.plan_folder` opens it."""

import json
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from nodeagent.protocols.guard.plan import RouterPlan
from orchestrator.files import not_a_device
from orchestrator.model.plan_folder import EQUIPMENT, HEADER, INDEX, ROUTERS, file_of, read_index
from orchestrator.model.sites import sites_of
from orchestrator.results.saved import folders
from orchestrator.schema.guard_plan import GuardPlan
from topologies import equipment_file
from topologies.equipment import Inventory
from topologies.errors import InputError
from topologies.model import Network


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse now what `save_plan` would refuse after a long search."""
    folders.check_destination(folder, "guard's plan", INDEX, HEADER, overwrite=overwrite)


def file_names(network: Network) -> dict[str, str]:
    """By the routers' host names, which are safe in a path."""
    names = {router: f"{site.hostname}.json" for router, site in sorted(sites_of(network).items())}
    # No host name begins with an underscore, so this cannot take another router's name.
    return {router: f"{ROUTERS}/{'_' * (not_a_device(name) != name)}{name}" for router, name in names.items()}


def save_plan(folder: Path, document: GuardPlan, parts: Mapping[str, RouterPlan], equipment: Inventory) -> None:
    files = {name: file_of(parts[router]) for router, name in document["routers"].items()}
    table = {"version": equipment_file.VERSION} | equipment_file.equipment_table(equipment)
    files[EQUIPMENT] = tomli_w.dumps(table).encode()
    try:
        earlier = [name for name in read_index(folder).routers.values() if name.startswith(f"{ROUTERS}/")]
    except InputError:
        earlier = []
    folders.write_together(folder, {INDEX: json.dumps(document, ensure_ascii=False, indent=1) + "\n", **files}, earlier)
