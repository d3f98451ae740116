"""Who may use which topic of a lab, as Mosquitto's access list."""

import hashlib
import re
from collections.abc import Iterator

from msgspec import Struct

from broker.topics import GuardTopics, Topics
from orchestrator.deploy.service_names import service_names
from topologies.model import Network


class User(Struct, frozen=True):
    """A user of the broker, with the topics that it may read and write."""

    name: str
    reads: list[str]
    writes: list[str]


class AccessList(Struct, frozen=True):
    """All the users of one lab. The guard's agents have no orchestrator, and take no commands."""

    lab: str
    network: str
    orchestrator: User | None
    commands: User | None
    routers: dict[str, User]


def access_list(network: Network, lab: str) -> AccessList:
    topics, prefix = Topics(lab), _prefix(lab)
    # Before it takes a lab's name, the orchestrator asks, as a command would, whether another answers to it.
    shared = [topics.handover, topics.requests, topics.replies]
    orchestrator = User(
        f"{prefix}.orchestrator", [topics.all_telemetry, *shared], [*map(topics.control, network.adjacency), *shared]
    )
    routers = {
        name: User(f"{prefix}.{service}", [topics.control(name)], [topics.telemetry(name)])
        for name, service in service_names(network.adjacency).items()
    }
    if network.radio:
        # Only the medium, in the orchestrator, may say who hears whom.
        orchestrator.reads.append(topics.all_air)
        for name, router in routers.items():
            router.writes.append(topics.air(name))
            router.reads.append(topics.links_into(name))
            orchestrator.writes.append(topics.links_into(name))
    else:
        for link in network.links:
            topic = topics.link(link.source, link.target)
            routers[link.source].writes.append(topic)
            routers[link.target].reads.append(topic)
    commands = User(f"{prefix}.commands", [topics.replies], [topics.requests])
    return AccessList(lab, network.name, orchestrator, commands, routers)


def guard_access_list(network: Network, lab: str) -> AccessList:
    """For `antlab guard`, with or without --apply. Its users are not a lab's, so that the two lists can be joined."""
    both = GuardTopics(lab, apply=True), GuardTopics(lab, apply=False)
    routers = {
        name: User(
            f"{_prefix(lab)}.guard.{service}",
            [topics.link(neighbour, name) for topics in both for neighbour in network.adjacency[name]],
            [topics.link(name, neighbour) for topics in both for neighbour in network.adjacency[name]],
        )
        for name, service in service_names(network.adjacency).items()
        if name not in network.segments
    }
    return AccessList(lab, network.name, None, None, routers)


def acl_file(access: AccessList) -> str:
    """Names appear only as `repr` gives them, so that none can end its comment and begin a rule."""
    roles = [
        (user, f"antlab {'node' if access.orchestrator else 'guard'} {name!r}") for name, user in access.routers.items()
    ]
    if access.orchestrator and access.commands:
        roles[:0] = (
            (access.orchestrator, "antlab up"),
            (access.commands, "antlab status, fail, down and the other commands"),
        )
    width = max(len(user.name) for user, _ in roles)
    lines = [
        f"# Written by `antlab acl`: Mosquitto's acl_file for the lab {access.lab!r} on {access.network!r}.",
        "# What is not listed is denied. Give each of these users a password of its own:",
        "#",
        *(f"#   {user.name:<{width}}  {role}" for user, role in roles),
    ]
    for user, _ in roles:
        lines += ["", f"user {user.name}", *_rules(user)]
    return "\n".join(lines) + "\n"


def _rules(user: User) -> Iterator[str]:
    # Mosquitto puts a client's name for %u or %c in a `pattern`, but leaves a `topic` and its percent signs alone.
    both = set(user.reads) & set(user.writes)
    yield from (f"topic {'readwrite' if topic in both else 'read'} {topic}" for topic in user.reads)
    yield from (f"topic write {topic}" for topic in user.writes if topic not in both)


def _prefix(lab: str) -> str:
    """Users are named after their lab, so that the lists of several labs can be joined and share none."""
    plain = re.sub("[^A-Za-z0-9_-]+", "-", lab).lstrip("-")
    return lab if plain == lab else f"{plain.rstrip('-') or 'lab'}.{hashlib.sha256(lab.encode()).hexdigest()[:8]}"
