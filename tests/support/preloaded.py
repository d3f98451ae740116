"""What the server of `forking.py` does once, so that no command has to. Nothing else may import this."""

import functools
import gc
import importlib

import pydantic
import typer.main

from orchestrator import cli

_MODULES = (
    *("orchestrator.__main__", "orchestrator.api", "orchestrator.dashboard.server", "orchestrator.dashboard.terminal"),
    *("orchestrator.commands.run", "orchestrator.commands.inspect", "orchestrator.engines.sim.simulation"),
    *("orchestrator.runner.detaching", "orchestrator.runner.running", "orchestrator.results.saved.runs"),
    *("orchestrator.planning.bounds.quick", "nodeagent.host.process", "nodeagent.protocols.forager.limits"),
    *("typer._adapters", "uvloop", "networkx", "rich.table", "encodings.idna", "tests.support.forking"),
    # Each child runs the main module again, which without xdist imports this.
    "pytest",
)

for module in _MODULES:
    importlib.import_module(module)

# Building the options of every command takes longer than most commands do.
_make_app = functools.cache(cli.make_app)
cli.make_app = lambda modules=cli._MODULES: _make_app(tuple(modules))
typer.main.get_command = functools.cache(typer.main.get_command)
for word in ("status", "up"):
    typer.main.get_command(cli.make_app(cli._modules_for(word)))
# The first is slow, and Typer makes one for each option.
pydantic.TypeAdapter(int)

# The garbage collector would otherwise write to, and so copy, every shared object in every child.
gc.freeze()
