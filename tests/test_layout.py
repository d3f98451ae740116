"""What import-linter cannot say: it compares modules and folders that are siblings, but not a folder with its own."""

import ast

import grimp
import networkx as nx
import pytest

from tests.support.paths import ROOT

PACKAGES = ("antlab", "broker", "nodeagent", "orchestrator", "topologies")


def folder_of(module):
    """The modules directly in `orchestrator` and `nodeagent` are layers of their own."""
    parent = module.rpartition(".")[0]
    return module if (ROOT / module.replace(".", "/")).is_dir() or parent in ("orchestrator", "nodeagent") else parent


def test_no_two_folders_import_each_other():
    imports = grimp.build_graph(*PACKAGES, cache_dir=None)
    folders = nx.DiGraph(
        (folder_of(module), folder_of(imported))
        for module in imports.modules
        for imported in imports.find_modules_directly_imported_by(module)
        if folder_of(module) != folder_of(imported)
    )
    assert [part for part in nx.strongly_connected_components(folders) if len(part) > 1] == []


@pytest.mark.slow
def test_every_class_with_methods_says_what_it_is_for():
    def has_a_job(node):
        methods = [item.name for item in node.body if isinstance(item, ast.FunctionDef | ast.AsyncFunctionDef)]
        return "__init__" in methods or len(methods) > 1

    silent = [
        f"{path.relative_to(ROOT)}: {node.name}"
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef) and has_a_job(node) and not ast.get_docstring(node)
    ]
    assert silent == []
