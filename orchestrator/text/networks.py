"""What `antlab inspect` has read, as text for people."""

from collections.abc import Callable

from orchestrator.schema.network import Inspection, LoadsSummary, Range, SeriesSummary
from orchestrator.text.phrases import amount
from topologies.durations import duration_text

_LISTED_CURVES = 4
_LISTED_LOADS = 5


def inspection(document: Inspection) -> str:
    unit = f" {document['rate_unit']}" if document["rate_unit"] else ""
    total = f", {amount(document['total_demand'])}{unit} in all" if document["demands"] else ""
    when = " in range at the start" if "radio" in document else ""
    lines = [
        ("format", document["format"]),
        ("igp", document.get("igp", "")),
        ("routers", str(document["nodes"] - document.get("segments", 0))),
        ("segments", str(document.get("segments", ""))),
        ("links", f"{document['links']}{when}, {'connected' if document['connected'] else 'not connected'}"),
        *(_mobile(document) if "radio" in document else _wired(document, unit)),
        ("demands", "" if "loads" in document else f"{document['demands']}{total}"),
        *_series(document, unit),
        *_loads(document, unit),
        *(("warning", warning) for warning in document["warnings"]),
    ]
    return "\n".join([document["network"], *(f"  {name:<8} {text}" for name, text in lines if text)])


def _wired(document: Inspection, unit: str) -> list[tuple[str, str]]:
    capacity = _span(document["capacity"], unit)
    if capacity and document["unlimited_directions"]:
        capacity += f"; {document['unlimited_directions']} link directions unlimited"
    curves = list(document["curves"])
    more = f" and {len(curves) - _LISTED_CURVES} more" if len(curves) > _LISTED_CURVES else ""
    return [
        ("capacity", capacity or "unlimited"),
        ("delay", _span(document["delay_ms"], " ms")),
        ("weight", _span(document["weight"], "")),
        (
            "members",
            f"{document['members']}, with {document['bundles']} of the links bundled" * bool(document["bundles"]),
        ),
        (
            "cables",
            f"{document['cables']}, in {document['igp_links']} links of the IGP"
            * (document["igp_links"] != document["links"]),
        ),
        ("length", _span(document["length_km"], " km")),
        ("ports", f"named at {document['named_ends']} of {2 * document['links']} ends" * bool(document["named_ends"])),
        *((key, f"given for {n} of {document['links']} links") for key, n in document.get("attributes", {}).items()),
        ("power", "; ".join(curves[:_LISTED_CURVES]) + more),
    ]


def _series(document: Inspection, unit: str) -> list[tuple[str, str]]:
    if not (series := document["series"]):
        return []
    return [
        _steps(document["steps"], series),
        ("peak", f"{amount(series['peak_total_demand'])}{unit} in all, at {series['peak_time']}"),
    ]


def _steps(count: int, span: SeriesSummary | LoadsSummary) -> tuple[str, str]:
    return (
        "steps",
        f"{count} of {_span(span['step_seconds'], '', duration_text)}, from {span['start']} to {span['end']}",
    )


def _loads(document: Inspection, unit: str) -> list[tuple[str, str]]:
    if not (loads := document.get("loads")):
        return []
    known = [row for row in loads["directions"] if row["peak"] is not None]
    known.sort(key=lambda row: (row["utilisation"] or 0, row["peak"]), reverse=True)
    rows = [
        f"{row['source']} → {row['target']}{f' ({name})' if (name := row['link']) else ''}: "
        f"mean {amount(row['mean'] or 0)}{unit}, peak {amount(row['peak'] or 0)}{unit}"
        + ("" if row["utilisation"] is None else f", which is {row['utilisation']:.1%}")
        for row in known[:_LISTED_LOADS]
    ]
    return [
        _steps(document["steps"], loads),
        ("loads", f"known for {len(known)} of {len(loads['directions'])} link directions"),
        *zip(("busiest", *[""] * len(rows)), rows, strict=False),
        (
            "totals",
            f"from edge ports at {len(loads['totals'])} of {document['nodes']} routers" * bool(loads["totals"]),
        ),
    ]


def _mobile(document: Inspection) -> list[tuple[str, str]]:
    radio, walk = document["radio"], document["walk"]
    left, bottom, right, top = radio["area"]
    movement = f"{document['moves']} given moves" if document["moves"] else "none"
    if walk and walk["speed"]:
        speeds = _span({"least": walk["min_speed"], "most": walk["speed"]}, " m/s")
        movement = f"random waypoint at {speeds}, with pauses of {amount(walk['pause'])} s"
    channel = f"range {amount(radio['range'])} m, {amount(radio['bitrate'] / 1e6)} Mbps"
    return [
        ("radio", f"{channel}, packets of {radio['bytes']} bytes"),
        ("area", f"{amount(right - left)} by {amount(top - bottom)} m"),
        ("movement", movement),
    ]


def _span(span: Range | None, unit: str, worded: Callable[[float], str] = amount) -> str:
    return " to ".join(dict.fromkeys([worded(span["least"]), worded(span["most"])])) + unit if span else ""
