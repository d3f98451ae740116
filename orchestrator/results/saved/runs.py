"""Saving a run as a folder, and opening it again."""

import contextlib
import importlib.metadata
import json
import platform
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from orchestrator.dashboard.replay import Replay
from orchestrator.files import cannot_write
from orchestrator.model import plan_folder
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.results.saved import folders, replays, report_files, stored
from orchestrator.scenarios.scenario import Choices, Scenario, describe
from orchestrator.scenarios.writing import dump_scenario
from orchestrator.schema.folder import Header
from orchestrator.schema.report import Report
from topologies.errors import InputError

_LIBRARIES = ("highspy", "msgspec", "networkx", "numpy", "topohub")


@dataclass(frozen=True)
class SavedRun:
    """A run as read from its folder, with the versions of the software that made it."""

    scenario: Scenario
    report: Report
    versions: dict[str, str]


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse now what `save_run` would refuse after a long run. It leaves nothing behind."""
    try:
        if folder.is_dir():
            if not folders.is_empty(folder):
                _check_replaceable(folder, overwrite)
        elif folder.exists() or folder.is_symlink():
            raise InputError(f"{folder} is a file, and a run is saved as a folder; choose another name")
        folders.try_writing(folder)
    except OSError as error:
        raise cannot_write(folder, error) from None


def _check_replaceable(folder: Path, overwrite: bool) -> None:
    header = _header(folder)
    if header is None:
        raise InputError(f"{folder} holds files and is not a saved run; choose a new or empty folder")
    if header["version"] > stored.VERSION:
        raise InputError(f"{folder} holds a run saved by a newer antlab; choose another folder")
    if not overwrite:
        raise InputError(f"{folder} already holds a run; choose another folder, or replace it with --overwrite")
    for name in (*stored.FILES, stored.STEPS):
        if (folder / name).is_dir():
            raise InputError(f"the folder {folder / name} is in the way of the run's file of that name; move it")


def save_run(
    folder: Path, scenario: Scenario, report: Report, *, overwrite: bool = False, replay: Replay | None = None
) -> None:
    manifest = stored.Manifest(format=stored.FORMAT, version=stored.VERSION, seed=report["seed"], versions=_versions())
    plan = _plan_files(scenario.igp) if scenario.igp and scenario.igp.parts else {}
    if scenario.igp and plan:
        scenario = replace(scenario, igp=replace(scenario.igp, folder=stored.PLAN))
    files = {
        **plan,
        stored.MANIFEST: _json_text(manifest),
        stored.SCENARIO: dump_scenario(scenario),
        stored.REPORT: _json_text(report),
        **stored.tables(report),
    }
    check_destination(folder, overwrite=overwrite)
    folders.write_together(folder, files | replays.files_for(folder, replay), _earlier_files(folder))


def _plan_files(setup: IgpSetup) -> dict[str, str]:
    """The run must repeat even if the plan's own folder is planned again."""
    names = {router: f"{plan_folder.ROUTERS}/{number}.json" for number, router in enumerate(setup.parts, 1)}
    files = {name: setup.parts[router].decode() for router, name in names.items()}
    files[plan_folder.INDEX] = _json_text({**plan_folder.HEADER, "id": setup.common.id, "routers": names})
    return {f"{stored.PLAN}/{name}": text for name, text in files.items()}


def _earlier_files(folder: Path) -> Iterator[str]:
    """What only some runs have. That of the old run would pass for the new one's."""
    yield from report_files.ours_in(folder, report_files.FIGURES, report_files.PAGE, report_files.REPLAY)
    yield from folders.recognised(folder, [replays.RECORDING], replays.is_recording)
    yield from folders.recognised(folder, [stored.STEPS], lambda file: stored.is_steps_file(file.read_bytes()))
    with contextlib.suppress(InputError):
        names = (plan_folder.INDEX, *plan_folder.read_index(folder / stored.PLAN).routers.values())
        yield from (f"{stored.PLAN}/{name}" for name in names)


def open_run(folder: Path) -> SavedRun:
    try:
        _check_format(folder)
        manifest = _read(folder, stored.MANIFEST, partial(msgspec.convert, type=stored.Manifest))
        report: Report = _read(folder, stored.REPORT, stored.check_report)
        # A run must open where its protocol, perhaps somebody's plug-in, is not installed.
        scenario = describe(str(_part(folder, stored.SCENARIO)), Choices(protocol=report["protocol"]))
    except OSError as error:
        raise InputError(f"cannot read {error.filename or folder}: {(error.strerror or str(error)).lower()}") from None
    routers = {router["name"] for router in report["routers"]}
    ends = {end for rows in (report["links"], report["flows"]) for row in rows for end in (row["from"], row["to"])}
    if routers != scenario.network.adjacency.keys() or not ends <= routers:
        raise _damaged(folder, f"{stored.REPORT} and {stored.SCENARIO} name different routers")
    if bool(report.get("radio")) != bool(scenario.network.radio):
        raise _damaged(folder, f"only one of {stored.REPORT} and {stored.SCENARIO} is of a mobile network")
    return SavedRun(scenario, report, manifest["versions"])


def _check_format(folder: Path) -> None:
    if not folder.is_dir():
        problem = "is a file, not the folder of a saved run" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {problem}; `antlab run NETWORK --out DIR` saves a run")
    header = _header(folder)
    if header is None and (folder / stored.REPORT).exists():
        raise _damaged(folder, f"{stored.MANIFEST} is missing or is not antlab's")
    if header is None:
        raise InputError(f"{folder} is not a saved run; `antlab run NETWORK --out DIR` saves one")
    if header["version"] > stored.VERSION:
        raise InputError(
            f"{folder} is saved in format {header['version']}, and this antlab reads up to {stored.VERSION}; upgrade it"
        )


def _header(folder: Path) -> Header | None:
    """None unless the manifest is ours: many other programs call a file manifest.json."""
    try:
        header: Header = _read(folder, stored.MANIFEST, partial(msgspec.convert, type=Header))
    except InputError:
        return None
    return header if header["format"] == stored.FORMAT else None


def _read(folder: Path, name: str, check: Callable[[Any], object]) -> Any:
    try:
        document = msgspec.json.decode(_part(folder, name).read_text("utf-8-sig"))
        check(document)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise _damaged(folder, f"{name}: {error}") from None
    return document


def _part(folder: Path, name: str) -> Path:
    path = folders.current(folder, name)
    if not path.is_file():
        raise _damaged(folder, f"{name} is missing")
    return path


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"the run in {folder} is damaged ({cause}); restore it from a copy, or run it again")


def _json_text(document: Any) -> str:
    return json.dumps(document, ensure_ascii=False, allow_nan=False, indent=1) + "\n"


def _versions() -> dict[str, str]:
    versions = {"antlab": importlib.metadata.version("antlab"), "python": platform.python_version()}
    for library in _LIBRARIES:
        for distribution in importlib.metadata.distributions(name=library):
            versions.setdefault(library, distribution.version)
    return versions
