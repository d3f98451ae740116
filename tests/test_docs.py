"""The manual's links lead somewhere, and its commands are those that there are."""

import re
import runpy
from urllib.parse import unquote

import pytest
import typer.main

from orchestrator.cli import app
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES += sorted((ROOT / "examples" / "course").glob("*.md"))
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", prose(page))
    for target in (unquote(target) for target in targets if "://" not in target):
        file, _, anchor = target.partition("#")
        yield ((page.parent / file).resolve() if file else page), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert [(file, to) for file, to in links(page) if not file.exists() or (to and to not in anchors(file))] == []


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()


def test_the_reference_of_commands_is_what_make_docs_writes():
    script = runpy.run_path(str(ROOT / "docs" / "scripts" / "command_reference.py"))
    assert script["FILE"].read_text("utf-8") == script["reference"]()


def test_the_tables_of_keys_are_what_make_docs_writes():
    script = runpy.run_path(str(ROOT / "docs" / "scripts" / "key_tables.py"))
    texts = {page.name: page.read_text("utf-8") for page in script["PAGES"]}
    assert [name for name, text in texts.items() if script["filled"](text) != text] == []
    assert "| `rounds` | Ants of every kind" in texts["report.md"]


def test_every_command_in_an_example_exists_with_its_options():
    root, checked, unknown = typer.main.get_command(app), 0, []
    for page in PAGES:
        for line in re.findall(r"^ *antlab (\w.*)", page.read_text("utf-8").replace("\\\n", ""), re.MULTILINE):
            command, words = root, line.partition(" -- ")[0].partition(" #")[0].split()
            while hasattr(command, "commands") and words[0] in command.commands:
                command, words = command.commands[words[0]], words[1:] or [""]
            if command is not root:
                flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
                unknown += [
                    (page.name, line) for word in words if re.fullmatch(r"--[\w-]+", word) and word not in flags
                ]
                checked += 1
    assert (unknown, checked > 100) == ([], True)
