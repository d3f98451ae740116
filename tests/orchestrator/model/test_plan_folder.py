"""A guard's plan is saved as a folder, and opened whole or by one router."""

import json
import shutil

import msgspec
import networkx as nx
import pytest

import antlab
from orchestrator.model.plan_folder import read_part, read_parts
from orchestrator.schema.guard_plan import GuardPlan
from orchestrator.text.guard_plans import guard_plan_text

NAMES = ["../../etc", "aux", "aux_", "A", "a", "Zürich/1", "guard"]
OPTIONS = {"capacity": "2x100G", "profile": "0.5:12,1:12"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    return folder, antlab.plan_guard(nx.cycle_graph(NAMES), out=folder, **OPTIONS)


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved[0], tmp_path / "plan")


def test_each_router_has_a_file_of_its_own_whatever_its_name(saved):
    folder, document = saved
    assert msgspec.convert(document, GuardPlan) == document == json.loads((folder / "guard.json").read_bytes())
    assert len({file.name.casefold() for file in (folder / "routers").iterdir()}) == len(NAMES)
    parts = read_parts(folder)
    assert {name: json.loads(part)["router"] for name, part in parts.items()} == {name: name for name in NAMES}
    assert {json.loads(part)["id"] for part in parts.values()} == {document["id"]}
    assert parts == read_parts(folder / "guard.json") == {name: read_part(folder, name) for name in NAMES}
    assert "up to 1 of 7" in guard_plan_text(document)


def test_a_router_may_be_given_only_its_own_file(saved, tmp_path):
    folder, document = saved
    file = shutil.copy(folder / document["routers"]["guard"], tmp_path / "guard.json")
    assert read_part(tmp_path, "guard") == read_part(file, "guard") == read_part(folder, "guard")
    with pytest.raises(antlab.InputError, match="is the plan of 'guard', not of 'a'"):
        read_part(file, "a")
    with pytest.raises(antlab.InputError, match="no plan for 'a', only for guard"):
        read_part(tmp_path, "a")


def test_another_plan_replaces_it_only_if_asked_and_leaves_none_of_its_files(folder, saved):
    with pytest.raises(antlab.InputError, match="--overwrite"):
        antlab.plan_guard("ring:3", out=folder, **OPTIONS)
    assert antlab.plan_guard("ring:3", out=folder, overwrite=True, **OPTIONS)["id"] != saved[1]["id"]
    assert sorted(file.name for file in (folder / "routers").iterdir()) == ["r0.json", "r1.json", "r2.json"]


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("guard.json", None, "has no guard.json"),
        ("guard.json", "{", "damaged"),
        ("guard.json", {"version": 2}, "newer antlab"),
        ("guard.json", {"format": "antlab schedule"}, "not a guard's plan"),
        ("guard.json", {"routers": {"a": "../a.json"}}, "within the folder"),
        ("routers/guard.json", None, "is missing"),
        ("routers/guard.json", {"id": "other"}, "another plan"),
        ("routers/guard.json", {"version": 2}, "newer antlab"),
        ("routers/guard.json", {"max_utilisation": 8}, "max_utilisation"),
        ("routers/guard.json", {"max_utilisation": 0.9}, "changed or damaged"),
    ],
)
def test_a_bad_folder_gets_one_clear_error(folder, file, change, cause):
    if change is None:
        (folder / file).unlink()
    else:
        old = json.loads((folder / file).read_bytes())
        (folder / file).write_text(change if isinstance(change, str) else json.dumps(old | change))
    with pytest.raises(antlab.InputError, match=cause):
        read_parts(folder)


def test_a_part_may_be_laid_out_afresh(folder):
    file = folder / "routers/guard.json"
    file.write_text(json.dumps(json.loads(file.read_bytes()), indent=2, sort_keys=True).replace(".0,", ","))
    assert json.loads(read_part(folder, "guard"))["checksum"]


def test_with_no_reserve_it_warns_of_a_routers_only_link():
    warnings = antlab.plan_guard(nx.path_graph("ab"), **OPTIONS)["warnings"]
    assert any("a – b may be trimmed to one cable" in each for each in warnings)
    assert not any(
        "one cable" in each for each in antlab.plan_guard(nx.path_graph("ab"), reserve=True, **OPTIONS)["warnings"]
    )
