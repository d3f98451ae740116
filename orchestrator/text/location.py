"""What `antlab locate` has found, as text for people."""

from orchestrator.schema.location import Location
from orchestrator.text.phrases import several
from orchestrator.text.tables import table

_LISTED = 10
# A link that is not named as faulty is listed as in doubt from this probability up.
_DOUBTFUL = 0.2


def faults(document: Location) -> str:
    seen = f"{several(document['paths'], 'path')} over {several(document['observed_links'], 'link')}"
    alarms = f", {several(document['alarms'], 'alarm')}" if "alarms" in document else ""
    parts = [f"{document['method']}: {seen}{alarms}"]
    beliefs = {tuple(row["link"]): row for row in document.get("links", ())}

    def listing(title: str, links: list[list[str]]) -> str:
        if not beliefs:
            return _indented(title, list(map(_link, links)))
        rows = (beliefs[tuple(link)] for link in links)
        cells = ((_link(row["link"]), f"{row['probability']:.0%}", f"{row['loss_if_faulty']:.1%}") for row in rows)
        return _indented(title, table(("link", "probability", "loss if faulty"), cells).splitlines())

    if document["faulty"]:
        parts.append(listing("Faulty", document["faulty"]))
    for group in document["groups"]:
        parts.append(listing("At least one of these is faulty, but the observations cannot tell which", group))
    if len(parts) == 1:
        parts.append("No faulty link found.")
    named = [*document["faulty"], *(link for group in document["groups"] for link in group)]
    likely = (row["link"] for row in beliefs.values() if row["probability"] >= _DOUBTFUL)
    if doubtful := [link for link in likely if link not in (*named, *document.get("rarely_used", ()))]:
        parts.append(listing("In doubt", doubtful[:_LISTED]))
    for items, title, spell in (
        (document.get("false_alarms"), "Alarms taken to be false", " > ".join),
        (document.get("missing_alarms"), "Alarms taken to be missing", " > ".join),
        (document.get("unexplained"), "Bad paths whose links all lie on good paths too", " > ".join),
        (document.get("rarely_used"), "Links that carried too few packets to be judged", _link),
        (document.get("unprobed"), "Links that no probe could cover", _link),
    ):
        if items:
            more = [f"and {len(items) - _LISTED} more, which --json lists"] if len(items) > _LISTED else []
            parts.append(_indented(title, [*map(spell, items[:_LISTED]), *more]))
    return "\n\n".join(parts)


def _indented(title: str, lines: list[str]) -> str:
    return "\n  ".join([f"{title}:", *lines])


def _link(ends: list[str]) -> str:
    return " – ".join(ends)
