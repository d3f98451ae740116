"""Pieces of HTML. Whatever is not `Html` is escaped, so a router's name is text wherever it goes."""

import html
from collections.abc import Sequence
from importlib import resources
from xml.etree import ElementTree

from orchestrator.results.figures.figure_files import Rendered
from orchestrator.results.figures.style import printable
from orchestrator.results.saved.report_files import MAKER

_HEAD = f"""<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="{MAKER}">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


class Html(str):
    """Text that is markup already."""


def tag(name: str, *children: str, style: str = "") -> Html:
    inside = "".join(child if isinstance(child, Html) else html.escape(printable(child)) for child in children)
    return Html(f'<{name} class="{style}">{inside}</{name}>' if style else f"<{name}>{inside}</{name}>")


def html_page(title: str, parts: Sequence[str]) -> str:
    style = resources.files("orchestrator.results.figures").joinpath("page.css").read_text("utf-8")
    head = tag("head", Html(_HEAD), tag("title", title), tag("style", Html(style)))
    body = tag("body", *(Html(f"{part}\n") for part in parts))
    return f'<!doctype html>\n<html lang="en">\n{head}\n{body}\n</html>\n'


def headline(figures: list[tuple[str, str, str]]) -> Html:
    """A row of large figures, each given as its name, its value and a note."""
    return tag(
        "dl",
        *(tag("div", tag("dt", name), tag("dd", tag("b", value), tag("small", note))) for name, value, note in figures),
    )


def figures_table(title: str, cells: Sequence[Sequence[str]]) -> Html:
    """The first row has the headings, and every column but the first has numbers."""
    (first, *others), *rows = cells
    return table(title, [first, *(f">{name}" for name in others)], rows)


def table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], rest: str = "", most: int = 10) -> Html:
    """A titled table, or nothing without rows. A heading that begins with `>` is of a column of numbers.

    If `rest` names the file that has every row, only the first `most` are shown.
    """
    if not rows:
        return Html()
    styles = ["number" if heading.startswith(">") else "" for heading in headings]

    def line(kind: str, cells: Sequence[str]) -> Html:
        return tag("tr", *(tag(kind, cell, style=style) for cell, style in zip(cells, styles, strict=True)))

    shown = rows[:most] if rest else rows
    head = tag("thead", line("th", [heading.removeprefix(">") for heading in headings])) if any(headings) else ""
    body = tag("table", head, tag("tbody", *(line("td", row) for row in shown)))
    more = tag("p", f"{len(rows) - len(shown):,} more in {rest}.", style="aside") if len(shown) < len(rows) else ""
    return tag("section", tag("h2", title), tag("div", body, style="scroll"), more)


def figure(figures: Rendered, name: str, title: str = "", *sentences: str, wide: bool = False) -> Html:
    """One of `figures` with its caption, or nothing if there is none of that name."""
    if name not in figures:
        return Html()
    words = (tag("b", f"{title}. ") if title else "", " ".join(filter(None, sentences)))
    caption = tag("figcaption", *words) if any(words) else ""
    return tag("figure", _inline_svg(figures[name]["svg"], name), caption, style="wide" * wide)


def _inline_svg(svg: bytes, name: str) -> Html:
    """A figure as part of a page: no namespaces, no style sheet, and ids that no other figure has."""
    root = ElementTree.fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        for key, value in element.attrib.items():
            if key == "id":
                element.set(key, f"{name}-{value}")
            else:
                reference = "#" if key == "href" else "url(#"
                element.set(key, value.replace(reference, f"{reference}{name}-"))
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": name}
    return Html(ElementTree.tostring(root, encoding="unicode"))
