"""The `antlab` command. Each command parses, calls and prints; heavy modules are imported where they are used."""

import importlib
import os
import sys
from collections.abc import Iterable
from typing import Any

import typer
from typer.core import TyperGroup, TyperOption

from broker.address import BrokerError
from broker.scheduling import collect_seldom
from orchestrator.cli import credentials, observation
from orchestrator.errors import NotReached
from topologies.errors import InputError

# In the order of `antlab --help`.
_MODULES = (
    *("lifecycle", "node", "guard_agent", "compose", "observation", "injection", "real_packets", "batch", "equipment"),
    *("inspection", "reporting", "analysis", "reproduction", "planning", "location", "chaos", "help_commands"),
)


class _Root(TyperGroup):
    """Keeps Typer from printing `<bool>` in the help of a flag, as if it took a value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        commands: list[Any] = [self]
        for command in commands:
            commands += getattr(command, "commands", {}).values()
            for option in command.get_params(typer.Context(command, **self.context_settings)):
                if isinstance(option, TyperOption) and option.is_flag:
                    option.metavar = ""


def make_app(modules: Iterable[str] = _MODULES) -> typer.Typer:
    app = typer.Typer(
        name="antlab",
        cls=_Root,
        help="A lab for energy-aware, self-healing routing. Start with `antlab up`.",
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_root)
    for module in modules:
        app.add_typer(importlib.import_module(f"{__name__}.{module}").app)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command, and is made only when it is asked for."""
    if name != "app":
        raise AttributeError(name)
    return make_app()


def _modules_for(word: str) -> Iterable[str]:
    """Scripts repeat `run`, `status` and its like, which should not wait for the options of all other commands."""
    if word == "run":
        return ["batch"]
    looks = (command.callback.__name__ for command in observation.app.registered_commands if command.callback)
    return ["observation"] if word in looks else _MODULES


def _root(context: typer.Context, version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        from importlib.metadata import version as installed_version

        print(f"antlab {installed_version('antlab')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    credentials.move_to_environment()
    collect_seldom()
    # Into a file or a pipe, Windows would write its local code page, which lacks many routers' letters.
    encoding = "utf-8" if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING") else None
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        status = make_app(_modules_for("".join(sys.argv[1:2])))(prog_name="antlab", standalone_mode=False)
        sys.stdout.flush()
    except (InputError, BrokerError) as error:
        status = _fail(str(error), 2)
    except NotReached as error:
        status = _fail(str(error), 1)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except typer.TyperException as error:
        status = _fail(_usage_error(error), 2)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status)


def _usage_error(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    return f"{error.format_message()} See `{context.command_path if context else 'antlab'} --help`."


def _fail(message: str, status: int) -> int:
    print(f"antlab: {' '.join(credentials.redact(message).splitlines())}", file=sys.stderr)
    return status
