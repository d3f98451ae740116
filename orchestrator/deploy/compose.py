"""A lab as a compose file, or a stack for Docker Swarm: a broker, the orchestrator, and a container for each router."""

import os
from collections.abc import Sequence
from pathlib import Path

from orchestrator.deploy import compose_templates as templates
from orchestrator.deploy.service_names import service_names
from topologies.errors import InputError
from topologies.loading.demands import names_several_files
from topologies.manet import movement_file
from topologies.model import Network

# Docker starts a process for each health check, which costs more than an idle router does.
_CHECKS_PER_SECOND = 4
_SHORTEST_CHECK_SECONDS = 5
_CONFIG_BYTES = 500 * 1024


def compose_file(network: Network, arguments: Sequence[str], source: str, mounts: dict[Path, str]) -> str:
    """`arguments` make `antlab up` load `network` in its container, where it finds the files of `mounts`."""
    services = service_names(network.adjacency)
    volumes = "".join(_mount(str(file), target) for file, target in mounts.items())
    head = templates.COMPOSE.format(
        title=_quoted(network.name),
        count=len(services),
        example=next(iter(services.values())),
        check_seconds=max(_SHORTEST_CHECK_SECONDS, len(services) // _CHECKS_PER_SECOND),
        broker_mount=_mount(f"{source}/broker/mosquitto.conf", "/mosquitto/config/mosquitto.conf"),
        source=_quoted(source),
        broker_check=templates.BROKER_CHECK,
        orchestrator=_orchestrator(arguments),
        volumes=f"    volumes:\n{volumes}" if volumes else "",
    )
    return head + _routers(services)


def stack_file(network: Network, arguments: Sequence[str], source: str, mounts: dict[Path, str]) -> str:
    """The same lab for `docker stack deploy`. Swarm carries the files of `mounts` to the orchestrator as configs."""
    services = service_names(network.adjacency)
    files = configs = ""
    for number, (file, target) in enumerate(mounts.items(), 1):
        if file.stat().st_size >= _CONFIG_BYTES:
            raise InputError(f"{str(file)!r} is too large for Swarm, which carries files of under 500 KiB")
        files += f"  file-{number}:\n    file: {_quoted(str(file))}\n"
        configs += f"      - source: file-{number}\n        target: {_quoted(target)}\n"
    head = templates.STACK.format(
        title=_quoted(network.name),
        count=len(services),
        example=f"lab_{next(iter(services.values()))}=0",
        broker_config=_quoted(f"{source}/broker/mosquitto.conf"),
        files=files,
        broker_check=templates.BROKER_CHECK,
        orchestrator=_orchestrator(arguments),
        configs=f"    configs:\n{configs}" if configs else "",
    )
    return head + _routers(services)


def mount_files(
    arguments: Sequence[str], files: Sequence[str | None], demands: str | None = None
) -> tuple[list[str], dict[Path, str]]:
    """The `arguments` as the container must be given them, and where it sees each of `files` that is a file.

    `demands` is among the arguments, and may be the folder or the pattern of some of the files.
    """
    found = dict.fromkeys(file for file in files if file and Path(file).is_file())
    # The files keep their names and their places among each other, by which a scenario finds the rest.
    paths = {file: Path(os.path.normpath(Path(file).absolute())) for file in found}
    several = [demands] if demands and names_several_files(demands) else []
    # A plan's folder is known by its place, since it may well have the name of its protocol.
    plans = {
        at: f"{Path(word).expanduser()}/" for at, word in enumerate(arguments) if at and arguments[at - 1] == "--plan"
    }
    several += plans.values()
    series = {name: Path(os.path.normpath(Path(name).expanduser().absolute())) for name in several}
    root = os.path.commonpath([path.parent for path in (paths | series).values()] or [Path("/")])
    inside = {file: f"/data/{path.relative_to(root).as_posix()}" for file, path in (paths | series).items()}
    mounts = {path: inside[file] for file, path in paths.items()}
    moved = [
        argument.replace(f"={file}", f"={inside[file]}")
        if (file := movement_file(argument)) in inside and file
        else argument
        for argument in arguments
    ]
    return [inside.get(plans.get(at, argument), argument) for at, argument in enumerate(moved)], mounts


def find_source(chosen: Path | None) -> str:
    """The checkout that the image is built from: "." if we are in it, so that the file can be committed there."""
    if chosen is None and _is_checkout(Path()):
        return "."
    folder = (chosen or Path(__file__).parents[2]).resolve()
    if not _is_checkout(folder):
        cause = f"{str(chosen)!r} is not antlab's source" if chosen else "the image is built from antlab's source"
        raise InputError(f"{cause}; name the folder that holds its Dockerfile with --source")
    return str(folder)


def _quoted(text: str) -> str:
    """`text` as a YAML string in which Compose finds no variable."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("$", "$$")
    return '"' + "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in escaped) + '"'


def _orchestrator(arguments: Sequence[str]) -> str:
    return templates.ORCHESTRATOR.format(up=", ".join(map(_quoted, ("antlab", "up", *arguments))))


def _routers(services: dict[str, str]) -> str:
    return "".join(templates.ROUTER.format(service=service, name=_quoted(name)) for name, service in services.items())


def _mount(source: str, target: str) -> str:
    return templates.MOUNT.format(source=_quoted(source), target=_quoted(target))


def _is_checkout(folder: Path) -> bool:
    return (folder / "Dockerfile").is_file() and (folder / "broker" / "mosquitto.conf").is_file()
