"""Commands that judge protocols: against a bound, against each other, and over a grid."""

import typer

app = typer.Typer()
_PANEL = "Batch work"
