"""A lab as a compose file, or as a stack for Docker Swarm: a broker, the orchestrator, and a container for each router.

The file is written as text, and not dumped, so that it has comments and reads well. A compose file keeps to what
both docker-compose 1.29 and Compose v2 understand.
"""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from topologies.errors import InputError
from topologies.manet import movement_file
from topologies.model import Network

_LONGEST_SLUG = 40
# The lab's own services, and its own users in the broker's access list.
_OWN_NAMES = ("broker", "orchestrator", "commands")
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
# Docker starts a process for each health check, which costs more than an idle router does.
_CHECKS_PER_SECOND = 4
_SHORTEST_CHECK_SECONDS = 5
_CONFIG_BYTES = 500 * 1024

_TEMPLATE = """\
# Written by `antlab compose`: {title}, with a container for each of its {count} routers.
#
#   docker compose up                                # the orchestrator prints the dashboard's address
#   docker compose exec orchestrator antlab status   # or any other command
#   docker compose kill {example:<28} # a node failure, which `start` mends
#   docker compose down

x-antlab: &antlab
  # The orchestrator's service builds this image for all.
  image: ${{ANTLAB_IMAGE:-antlab}}
  pull_policy: never
  init: true
  # While the broker restarts, a look-up of its name can hang. Five seconds of that would pass for a dead router.
  dns_opt: ["timeout:1", "attempts:1"]

x-router: &router
  <<: *antlab
  depends_on: [orchestrator]
  environment:
    ANTLAB_BROKER: mqtt://broker
    ANTLAB_HEARTBEAT_FILE: /tmp/heartbeat
  healthcheck:
    # A router that is connected and configured makes the file again within two seconds.
    test: ["CMD", "rm", "/tmp/heartbeat"]
    interval: {check_seconds}s
    start_period: 60s

services:
  broker:
    image: eclipse-mosquitto:2
    volumes:
{broker_mount}\
    healthcheck:
      test: ["CMD", "mosquitto_pub", "-h", "127.0.0.1", "-t", "health", "-n"]
      interval: 5s

  orchestrator:
    <<: *antlab
    build: {source}
    depends_on: [broker]
    command: [
      {up},
      "--all-remote", "--broker-wait", "inf",
      "--dashboard-host", "0.0.0.0", "--dashboard-port", "${{ANTLAB_PORT:-8750}}",
    ]
    environment:
      ANTLAB_BROKER: mqtt://broker
      # Random, unless you set it.
      ANTLAB_DASHBOARD_TOKEN: ${{ANTLAB_DASHBOARD_TOKEN:-}}
    ports:
      # The same port on both sides, so that the address in the log is right.
      - "127.0.0.1:${{ANTLAB_PORT:-8750}}:${{ANTLAB_PORT:-8750}}"
{volumes}\
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<>/dev/tcp/127.0.0.1/${{ANTLAB_PORT:-8750}} &&
          printf 'GET /healthz HTTP/1.0\\r\\nHost: 127.0.0.1:${{ANTLAB_PORT:-8750}}\\r\\n\\r\\n' >&3 &&
          grep -q '^HTTP/1.. 200' <&3
      interval: 5s
      start_period: 60s
"""
# `docker stack deploy` refuses `pull_policy` and `dns_opt`, builds nothing, and has no files of ours on other machines.
_STACK_TEMPLATE = """\
# Written by `antlab compose --swarm`: {title}, with a service for each of its {count} routers.
#
#   docker stack deploy --compose-file FILE lab   # every machine needs the image named by ANTLAB_IMAGE
#   docker service logs lab_orchestrator          # the dashboard's address
#   docker service scale {example:<24} # a node failure, which `=1` mends
#   docker stack rm lab

version: "3.8"

# No health checks: they fail while the broker is away, and Swarm would stop the lab for it.
x-antlab: &antlab
  image: ${{ANTLAB_IMAGE:-antlab}}
  init: true

# A service is one container, so its name can lead straight there, with no load balancer on the way.
x-deploy: &deploy
  endpoint_mode: dnsrr
  # What `antlab down` has ended stays down.
  restart_policy: {{condition: on-failure}}

x-router: &router
  <<: *antlab
  deploy: *deploy
  environment:
    ANTLAB_BROKER: mqtt://broker

configs:
  mosquitto:
    file: {broker_config}
{files}
services:
  broker:
    image: eclipse-mosquitto:2
    deploy:
      endpoint_mode: dnsrr
    configs:
      - source: mosquitto
        target: /mosquitto/config/mosquitto.conf
    healthcheck:
      test: ["CMD", "mosquitto_pub", "-h", "127.0.0.1", "-t", "health", "-n"]
      interval: 5s

  orchestrator:
    <<: *antlab
    deploy:
      <<: *deploy
      placement:
        constraints: [node.role == manager]
    command: [
      {up},
      "--all-remote", "--broker-wait", "inf",
      "--dashboard-host", "0.0.0.0", "--dashboard-port", "${{ANTLAB_PORT:-8750}}",
    ]
    environment:
      ANTLAB_BROKER: mqtt://broker
      # Random, unless you set it.
      ANTLAB_DASHBOARD_TOKEN: ${{ANTLAB_DASHBOARD_TOKEN:-}}
    ports:
      # Swarm cannot publish on 127.0.0.1 alone. This is every address of the orchestrator's machine.
      - mode: host
        target: ${{ANTLAB_PORT:-8750}}
        published: ${{ANTLAB_PORT:-8750}}
{configs}\
"""
_ROUTER = """
  {service}:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", {name}]
"""
_MOUNT = """\
      - type: bind
        source: {source}
        target: {target}
        read_only: true
"""


def compose_file(network: Network, arguments: Sequence[str], source: str, mounts: dict[Path, str]) -> str:
    """`arguments` make `antlab up` load `network` in its container, where it finds the files of `mounts`."""
    services = service_names(network.adjacency)
    volumes = "".join(_mount(str(file), target) for file, target in mounts.items())
    head = _TEMPLATE.format(
        title=_quoted(network.name),
        count=len(services),
        example=next(iter(services.values())),
        check_seconds=max(_SHORTEST_CHECK_SECONDS, len(services) // _CHECKS_PER_SECOND),
        broker_mount=_mount(f"{source}/broker/mosquitto.conf", "/mosquitto/config/mosquitto.conf"),
        source=_quoted(source),
        up=_up(arguments),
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
    head = _STACK_TEMPLATE.format(
        title=_quoted(network.name),
        count=len(services),
        example=f"lab_{next(iter(services.values()))}=0",
        broker_config=_quoted(f"{source}/broker/mosquitto.conf"),
        files=files,
        up=_up(arguments),
        configs=f"    configs:\n{configs}" if configs else "",
    )
    return head + _routers(services)


def mount_files(arguments: Sequence[str], files: Sequence[str | None]) -> tuple[list[str], dict[Path, str]]:
    """The `arguments` as the container must be given them, and where it sees each of `files` that is a file."""
    found = dict.fromkeys(file for file in files if file and Path(file).is_file())
    # The files keep their names and their places among each other, by which a scenario finds the rest.
    paths = {file: Path(os.path.normpath(Path(file).absolute())) for file in found}
    root = os.path.commonpath([path.parent for path in paths.values()] or [Path("/")])
    inside = {file: f"/data/{path.relative_to(root)}" for file, path in paths.items()}
    mounts = {paths[file]: target for file, target in inside.items()}
    moved = [
        argument.replace(f"={file}", f"={inside[file]}")
        if (file := movement_file(argument)) in inside and file
        else argument
        for argument in arguments
    ]
    return [inside.get(argument, argument) for argument in moved], mounts


def find_source(chosen: Path | None) -> str:
    """The checkout that the image is built from: "." if we are in it, so that the file can be committed there."""
    if chosen is None and _is_checkout(Path()):
        return "."
    folder = (chosen or Path(__file__).parents[2]).resolve()
    if not _is_checkout(folder):
        cause = f"{str(chosen)!r} is not antlab's source" if chosen else "the image is built from antlab's source"
        raise InputError(f"{cause}; name the folder that holds its Dockerfile with --source")
    return str(folder)


def service_names(routers: Iterable[str]) -> dict[str, str]:
    """A distinct service for each router. A service is also a host name, which knows no case and no accents."""
    slugs = {router: _slug(router) for router in routers}
    # A router whose name needs no change must keep it, or `docker compose kill` would hit another.
    services = {router: slug for router, slug in slugs.items() if router == slug}
    taken = set(services)
    for router, slug in slugs.items():
        if router not in services:
            numbered = (f"{slug}-{number}" for number in itertools.count(2))
            services[router] = next(name for name in itertools.chain([slug], numbered) if name not in taken)
            taken.add(services[router])
    return {router: services[router] for router in slugs}


def _slug(name: str) -> str:
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    slug = re.sub("[^a-z0-9]+", "-", plain.casefold()).strip("-")[:_LONGEST_SLUG].rstrip("-")
    # YAML would read some of these as numbers or truth values, and Compose takes `x-` for an extension.
    if not slug[:1].isalpha() or slug.startswith("x-") or slug in (*_OWN_NAMES, *_YAML_WORDS):
        return f"router-{slug}".rstrip("-")
    return slug


def _quoted(text: str) -> str:
    """`text` as a YAML string in which Compose finds no variable."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("$", "$$")
    return '"' + "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in escaped) + '"'


def _up(arguments: Sequence[str]) -> str:
    return ", ".join(map(_quoted, ("antlab", "up", *arguments)))


def _routers(services: dict[str, str]) -> str:
    return "".join(_ROUTER.format(service=service, name=_quoted(name)) for name, service in services.items())


def _mount(source: str, target: str) -> str:
    return _MOUNT.format(source=_quoted(source), target=_quoted(target))


def _is_checkout(folder: Path) -> bool:
    return (folder / "Dockerfile").is_file() and (folder / "broker" / "mosquitto.conf").is_file()
