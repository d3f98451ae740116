"""The commands that write a lab's files for other programs: Docker and Mosquitto."""

import stat
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options
from orchestrator.cli.output import print_bytes, print_json, say
from orchestrator.scenarios.choices import CLOCKED_LAB, Choices
from topologies.errors import InputError

app = typer.Typer()
_PANEL = "Start and stop"


@app.command(rich_help_panel=_PANEL)
@options.gathering(*CLOCKED_LAB)
def compose(
    network: options.Network = options.DEFAULT_NETWORK,
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="antlab's checkout, for a file that is saved outside it."),
    ] = None,
    swarm: Annotated[bool, typer.Option("--swarm", help="Write it for `docker stack deploy`.")] = False,
    *,
    choices: Choices,
) -> None:
    """Print a compose file with one container for each router."""
    from nodeagent.core.protocol import is_file_name
    from orchestrator.deploy.compose import compose_file, find_source, mount_files, stack_file
    from orchestrator.scenarios.scenario import check

    scenario = check(network, choices)
    if is_file_name(protocol := scenario.settings.protocol):
        raise InputError(
            f"the routers' containers cannot read {protocol}; make it a package, install that in the image, "
            "and name its entry point"
        )
    loaded = scenario.network
    flags = [word for name, value in choices.given().items() for word in _flag(name, value)]
    arguments, mounts = mount_files([network, *flags], scenario.files, choices.demands or choices.loads)
    document = (stack_file if swarm else compose_file)(loaded, arguments, find_source(source), mounts)
    for note in loaded.notes:
        say(f"note: {note}")
    for file in mounts:
        if not swarm and not file.stat().st_mode & stat.S_IROTH:
            say(f"note: the container runs as another user, who cannot read {file}; allow it with `chmod o+r`")
    # Compose reads UTF-8, whatever the locale.
    print_bytes(document.encode())


@app.command(rich_help_panel=_PANEL)
@options.gathering(*CLOCKED_LAB)
def acl(
    network: options.Network = options.DEFAULT_NETWORK,
    lab: options.Lab = options.DEFAULT_LAB,
    guard: Annotated[bool, typer.Option("--guard", help="Write it for the agents of `antlab guard`.")] = False,
    json: options.Json = False,
    *,
    choices: Choices,
) -> None:
    """Print a Mosquitto access list that keeps each router to its own links."""
    from orchestrator.deploy.acl import access_list, acl_file, guard_access_list
    from orchestrator.runner import registry
    from orchestrator.scenarios.scenario import check

    registry.check_name(lab)
    loaded = check(network, choices).network
    access = (guard_access_list if guard else access_list)(loaded, lab)
    for note in loaded.notes:
        say(f"note: {note}")
    if json:
        print_json(access)
    else:
        print_bytes(acl_file(access).encode())


def _flag(name: str, value: object) -> list[str]:
    if isinstance(value, dict):
        return [word for key, text in value.items() for word in ("--parameter", f"{key}={text}")]
    return [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
