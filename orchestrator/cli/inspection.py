"""`antlab inspect`: what was read, and every assumption made on the way."""

from typing import Any

import typer

from orchestrator.cli import options
from orchestrator.cli.talking import print_json
from orchestrator.dashboard.phrases import amount

app = typer.Typer()
_LISTED_CURVES = 4


@app.command(rich_help_panel="Batch work")
def inspect(
    network: options.Network,
    demands: options.Demands = None,
    json: options.Json = False,
) -> None:
    """Show what was read from a network, and every assumption made."""
    from topologies.loading import read_network
    from topologies.summary import summarise

    if network.lower().endswith(".toml"):
        from orchestrator.lab.scenarios.scenario import Choices, prepare

        document = summarise(prepare(network, Choices(demands=demands)).network)
    else:
        document = summarise(read_network(network, demands))
    if json:
        print_json(document)
    else:
        print(_text(document))


def _text(document: dict[str, Any]) -> str:
    unit = f" {document['rate_unit']}" if document["rate_unit"] else ""
    capacity = _span(document["capacity"], unit)
    if capacity and document["unlimited_directions"]:
        capacity += f"; {document['unlimited_directions']} link directions unlimited"
    curves = list(document["curves"])
    more = f" and {len(curves) - _LISTED_CURVES} more" if len(curves) > _LISTED_CURVES else ""
    total = f", {amount(document['total_demand'])}{unit} in all" if document["demands"] else ""
    lines = [
        ("routers", str(document["nodes"])),
        ("links", f"{document['links']}, {'connected' if document['connected'] else 'not connected'}"),
        ("capacity", capacity or "unlimited"),
        ("delay", _span(document["delay_ms"], " ms")),
        ("power", "; ".join(curves[:_LISTED_CURVES]) + more),
        ("demands", f"{document['demands']}{total}"),
        *(("warning", warning) for warning in document["warnings"]),
    ]
    return "\n".join([document["network"], *(f"  {name:<9}{text}" for name, text in lines if text)])


def _span(span: dict[str, float] | None, unit: str) -> str:
    if span is None:
        return ""
    return " to ".join(dict.fromkeys(map(amount, span.values()))) + unit
