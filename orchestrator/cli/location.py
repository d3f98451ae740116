"""`antlab locate`."""

import typer

app = typer.Typer()
