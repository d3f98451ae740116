"""Fills the manual's tables of keys from `orchestrator/schema/`: `make docs`. A test fails when one is out of date.

A page asks for a table with `<!-- keys: MODULE.CLASS -->`, followed by `<!-- end of keys -->`.
"""

import ast
import importlib
import inspect
import re
from pathlib import Path

from orchestrator.schema.ends import Ends
from orchestrator.schema.figures import Estimates, Figures
from orchestrator.schema.sweep import FlatEstimates

PAGES = sorted(Path(__file__).parent.parent.glob("*.md"))
_MARKED = re.compile(r"(<!-- keys: (\w+)\.(\w+) -->\n).*?(<!-- end of keys -->)", re.DOTALL)


def meanings(declared: type) -> dict[str, str]:
    """Each key with its comment. Inherited keys come first, except those of a base that is optional as a whole."""
    if declared in (Ends, FlatEstimates):
        return {}
    if declared is Estimates:
        return {key: meaning for key, meaning in meanings(Figures).items() if key in Estimates.__annotations__}
    module = inspect.getmodule(declared)
    lines = inspect.getsource(declared).splitlines()
    definition = ast.parse("\n".join(lines)).body[0]
    bases = [eval(ast.unparse(base), vars(module)) for base in definition.bases]
    inherited = [(base.__total__, meanings(base)) for base in bases if isinstance(base, type)]
    own = {field.target.id: _comment(lines, field) for field in definition.body if isinstance(field, ast.AnnAssign)}
    parts = [
        *(keys for total, keys in inherited if total),
        own,
        *(keys for total, keys in inherited if not total),
    ]
    return {key: own.get(key, meaning) for part in parts for key, meaning in part.items()}


def _comment(lines: list[str], field: ast.AnnAssign) -> str:
    above = []
    for line in reversed(lines[: field.lineno - 1]):
        if not line.lstrip().startswith("#"):
            break
        above.insert(0, line)
    after = lines[field.end_lineno - 1].encode()[field.end_col_offset :].decode()
    return " ".join(line.partition("#")[2].strip() for line in above or [after])


def table(module: str, name: str) -> str:
    declared = getattr(importlib.import_module(f"orchestrator.schema.{module}"), name)
    rows = {"from`, `to": "Its two ends"} if "from" in declared.__annotations__ else {}
    sharing: dict[str, list[str]] = {}
    for key, meaning in (rows | meanings(declared)).items():
        if meaning != "Likewise":
            keys = sharing.setdefault(meaning, [])
        keys.append(f"`{key}`")
    cells = (f"| {', '.join(keys)} | {meaning.replace('|', '&#124;')} |\n" for meaning, keys in sharing.items())
    return "\n| Key | Meaning |\n|---|---|\n" + "".join(cells) + "\n"


def filled(page: str) -> str:
    return _MARKED.sub(lambda marked: marked[1] + table(marked[2], marked[3]) + marked[4], page)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page.read_text("utf-8")), "utf-8")
