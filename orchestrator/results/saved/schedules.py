"""Saving a schedule as a folder, and opening it again. Every later release must open version 1: add, never change."""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from nodeagent.core.control import Settings
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Schedule
from orchestrator.planning.schedule.readings import awake_members
from orchestrator.planning.schedule.runbook.actions import Runbook
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.results.saved import folders, rehearsals, router_commands
from orchestrator.results.saved.action_lists import actions_text, read_actions
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import Scenario, describe
from orchestrator.scenarios.writing import dump_scenario
from orchestrator.schema.folder import Header
from orchestrator.schema.schedule import FailureAt, ScheduleResult, Slot
from topologies.decoding import read_text
from topologies.errors import InputError, errors_at
from topologies.model import Network, undirected
from topologies.series import DAY, Times
from topologies.zones import named_by_offset, stored_zone

HEADER: Header = {"format": "antlab schedule", "version": 1}
SCHEDULE, ACTIONS, PAGE, NETWORK = "schedule.json", "actions.csv", "schedule.html", "network.toml"


class _Stored(Struct):
    """The keys that are read back. The others are for people and other programs, and a schedule may lack them."""

    limits: ScheduleLimits
    daily: bool
    midnight: datetime | None
    steps: Annotated[list[Slot], Meta(min_length=1)]
    # The first releases wrote none.
    runbook: dict[str, object] | None = None
    timezone: str | None = None
    clock_changes: tuple[
        tuple[Annotated[float, Meta(ge=0, le=1e10)], Annotated[float, Meta(ge=-DAY, le=DAY)]], ...
    ] = ()


class _Worst(Struct):
    worst_failure: FailureAt | None = None


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse now what `save_schedule` would refuse after a long search."""
    folders.check_destination(folder, "schedule", SCHEDULE, HEADER, overwrite=overwrite)


def save_schedule(
    folder: Path, network: Network, runbook: Runbook, document: ScheduleResult, page: str, commands: Mapping[str, str]
) -> None:
    actions = actions_text(runbook, IgpCosts(runbook.links, msgspec.convert(document["limits"], ScheduleLimits).igp))
    files = {SCHEDULE: json.dumps(document, ensure_ascii=False) + "\n", ACTIONS: actions, PAGE: page, **commands}
    files[NETWORK] = dump_scenario(Scenario(network, Settings()))
    # The commands of the earlier schedule, and of its rehearsal, would pass for this one's.
    rehearsed = (f"{rehearsals.FOLDER}/{name}" for name in rehearsals.files_in(folder / rehearsals.FOLDER))
    folders.write_together(folder, files, (*rehearsed, *router_commands.files_in(folder)))


def open_schedule(path: Path, network: Network) -> tuple[Schedule, ScheduleLimits]:
    """From a saved folder, or from a file with what `--json` printed. A link that it does not name stays awake."""
    file = folders.current(path, SCHEDULE) if path.is_dir() else path
    stored = _read(file)
    starts = tuple(step["seconds"] for step in stored.steps)
    if list(starts) != sorted(set(starts)):
        raise InputError(f"{file}: the steps are not in the order of their `seconds`")
    if not all(step["duration"] for step in stored.steps):
        raise InputError(f"{file}: the `duration` of each step must be above 0")
    links = stored.limits.links_of(network)
    awake = awake_members(links, stored.steps, str(file), network.name)
    with errors_at(str(file)):
        zone = stored_zone(stored.timezone) if stored.timezone else None
    end = starts[-1] + stored.steps[-1]["duration"]
    times = named_by_offset(Times(starts, end, stored.midnight, zone, tuple(sorted(stored.clock_changes))))
    return Schedule(times, links, awake, stored.daily), stored.limits


def is_of_first_kind(folder: Path) -> bool:
    """Whether a release saved it whose list of actions had no stages and no conditions."""
    return _read(folders.current(folder, SCHEDULE)).runbook is None


def has_runbook(path: Path) -> bool:
    return path.is_dir() and folders.current(path, ACTIONS).is_file() and not is_of_first_kind(path)


def open_runbook(folder: Path, schedule: Schedule, costs: IgpCosts) -> Runbook:
    """`schedule` with what the folder's actions.csv says today."""
    return read_actions(folders.current(folder, ACTIONS), schedule, costs, first_kind=is_of_first_kind(folder))


def open_network(folder: Path) -> Network:
    """The network that a saved schedule was made for."""
    if not folders.current(folder, SCHEDULE).is_file():
        raise InputError(f"{folder} is not a saved schedule's folder; `antlab plan schedule --out DIR` saves one")
    _read(folders.current(folder, SCHEDULE))
    if not (file := folders.current(folder, NETWORK)).is_file():
        raise InputError(f"{file} is missing; `antlab plan schedule NETWORK --check {folder} --out NEW` saves it too")
    return describe(str(file), Choices()).network


def open_worst_failure(folder: Path, schedule: Schedule) -> tuple[int, int] | None:
    """The step and the link of a saved schedule's worst single failure, if it names one."""
    file = folders.current(folder, SCHEDULE)
    try:
        worst = msgspec.json.decode(read_text(file), type=_Worst, strict=False).worst_failure
    except msgspec.DecodeError as error:
        raise InputError(f"{file} does not say which failure is the worst ({error})") from None
    if worst is None:
        return None
    if "step" not in worst:
        raise InputError(f"{file} does not say which failure is the worst (`worst_failure` has no `step`)")
    link, step = undirected(*worst["failed"]), worst["step"]
    between = [number for number, each in enumerate(schedule.links) if each.ends == link]
    named = [number for number in between if schedule.links[number].name == worst.get("failed_name")]
    # A first schedule took the cheapest links between two routers for one.
    number = min(named or between, key=lambda number: schedule.links[number].weights, default=None)
    if number is None or step >= len(schedule.times.starts) or not schedule.awake[number, step]:
        raise InputError(f"{file}: the link of the worst failure, {' – '.join(link)}, is not awake at its step")
    return step, number


def _read(file: Path) -> _Stored:
    text = read_text(file)
    try:
        header = msgspec.json.decode(text, type=Header, strict=False)
        if header["format"] == HEADER["format"] and (version := header["version"]) > HEADER["version"]:
            raise InputError(f"{file} is a version {version} schedule, and needs a newer antlab than this one")
        return msgspec.json.decode(text, type=_Stored, strict=False)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{file} is not a schedule ({error}); `antlab plan schedule --out DIR` saves one") from None
