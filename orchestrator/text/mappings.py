"""A mapping onto fibres, and its weak places, as text for people."""

from orchestrator.schema.ends import Ends
from orchestrator.schema.mapping import Disconnection, Fibre, Judged, Lightpath
from orchestrator.text.lists import first_rows, some

# Each kind of failure, and how messages name it.
FAILURES = {
    "link": "any fibre cut",
    "node": "any node failure",
    "span": "any span cut",
    "double": "any two fibre cuts",
}


def survival(document: Judged) -> str:
    lightpaths, cuts, suggested = document["lightpaths"], document["cuts"], document["suggested_links"]
    lines = {
        "survivable": _verdict(document),
        "lightpaths": _lightpaths(document) if lightpaths else "",
        "overfull": some([f"{_ends(fibre)} ({fibre['lightpaths']})" for fibre in _overfull(document)]),
        "vulnerable": some(document["vulnerable"]["routers"], 12),
    }
    parts = ["\n".join(f"{label:<12}{text}" for label, text in lines.items() if text)]
    if document["survivable"] and lightpaths:
        parts.append(_paths("link", lightpaths))
    if cuts:
        mapping = "this mapping" if document["method"] == "check" else "the best mapping found"
        rows = [(_failure(cut), some(cut["cut_off"]), some(list(map(" – ".join, cut["links"])))) for cut in cuts]
        parts.append(f"What disconnects {mapping}:\n{first_rows(('failure', 'cuts off', 'by taking'), rows)}")
    if suggested:
        links = "this logical link" if len(suggested) == 1 else f"these {len(suggested)} logical links"
        parts.append(f"With {links} added, a mapping is verified to survive:\n{_paths('new link', suggested)}")
    return "\n\n".join(parts)


def _verdict(document: Judged) -> str:
    failure, step = FAILURES[document["against"]], document["decided_by"]
    if document["survivable"]:
        return f"yes, against {failure}" + ("" if step == "check" else f" (found by {step})")
    if document["survivable"] is None:
        return f"unknown, against {failure}: " + (
            "the search was stopped before its end" if document["timed_out"] else "the search gave up"
        )
    if step == "check":
        return f"no: this mapping does not survive {failure}" if document["cuts"] else "no: too few wavelengths"
    limit = " within the wavelengths" if document["wavelengths"] else ""
    return f"no: it is proved that no mapping{limit} survives {failure}"


def _lightpaths(document: Judged) -> str:
    loads, count = [fibre["lightpaths"] for fibre in document["fibres"]], len(document["lightpaths"])
    return f"{count}, of {sum(loads) / count:.1f} hops on average; at most {max(loads)} on one fibre"


def _overfull(document: Judged) -> list[Fibre]:
    limit = document["wavelengths"]
    return [fibre for fibre in document["fibres"] if limit and fibre["lightpaths"] > limit]


def _failure(cut: Disconnection) -> str:
    if cut["node"]:
        return f"node {cut['node']}"
    return f"span {cut['span']}" if cut["span"] else " and ".join(map(" – ".join, cut["fibres"])) or "none at all"


def _paths(heading: str, lightpaths: list[Lightpath]) -> str:
    return first_rows((heading, "lightpath"), [(_ends(link), " > ".join(link["path"])) for link in lightpaths])


def _ends(link: Ends) -> str:
    return f"{link['from']} – {link['to']}"
