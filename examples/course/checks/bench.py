"""What the four checks share: drawing networks, and running a student's answer on them."""

import json
import re
from pathlib import Path

import networkx as nx
import tomli_w

import antlab

TOWNS = "Athens Berlin Cork Dijon Essen Faro Graz Hull Izmir Jena Kiel Lyon Milan Nice Oslo Porto Riga Sofia Turin Ulm"
# In simulated seconds. It ends the run of an answer that never comes to rest.
_LONGEST_RUN = 60


class NotYet(Exception):
    """Why an answer does not work, in words for the student."""


def named(graph, rng):
    """The graph with towns for routers, so that no answer can rely on a name. Also each node's town."""
    towns = dict(zip(graph, rng.sample(TOWNS.split(), len(graph)), strict=True))
    return nx.relabel_nodes(graph, towns), towns


def arrows(path):
    return " > ".join(path)


def flow(source, target, rate):
    return {"from": source, "to": target, "rate": rate}


class Bench:
    """Runs one answer on the engine `sim`. With `watch`, the last run's replay is written to that file."""

    def __init__(self, answer, folder, watch):
        self.answer, self.has_played = answer, False
        self._folder, self._watch = folder, watch
        self._saved = {"out": folder / "run", "overwrite": True} if watch else {}

    def play(self, graph, flows, timeline=(), *, protocol=None, **options):
        """The report of a run. An edge's attributes are those of a link in a scenario."""
        links = [{"a": a, "b": b, **attributes} for a, b, attributes in graph.edges(data=True)]
        scenario = {"version": 1, "name": "course", "links": links, "flows": flows, "timeline": list(timeline)}
        file = self._folder / "scenario.toml"
        file.write_text(tomli_w.dumps(scenario), "utf-8")
        options = {"duration": _LONGEST_RUN, **options, **self._saved}
        self.has_played = False
        try:
            report = antlab.run(file, protocol=protocol or self._protocol(), **options)
        except (antlab.InputError, antlab.NotReached) as error:
            cause = re.sub(r"(?:^|(?<= ))(?:[A-Z]:)?[./\\].*?your-cell\.py", "your cell", str(error))
            raise NotYet(f"antlab stopped at a mistake:\n  {cause}") from None
        self.has_played = True
        return report

    def write_replay(self):
        if self._watch and self.has_played:
            self._watch.write_text(antlab.replay(self._saved["out"]), "utf-8")
            print(f"Open {self._watch} in a browser, and press Play.")

    def _protocol(self):
        """Of a notebook, only the cell with the class is run."""
        if isinstance(self.answer, type):
            return self.answer
        if Path(self.answer).suffix != ".ipynb":
            return str(self.answer)
        try:
            cells = json.loads(Path(self.answer).read_bytes())["cells"]
            code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise NotYet(f"{self.answer} cannot be read as a notebook: {error}") from None
        if not (answers := [text for text in code if re.search(r"^class Thrifty\b", text, re.MULTILINE)]):
            raise NotYet(f"No cell of {self.answer} has `class Thrifty`. Keep that name, and save the notebook.")
        (self._folder / "your-cell.py").write_text(answers[-1], "utf-8")
        return str(self._folder / "your-cell.py")
