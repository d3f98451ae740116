"""Opening the folder that `antlab plan guard` saves. Every later release must open version 1: add, never change."""

import hashlib
import json
from pathlib import Path, PurePosixPath

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from nodeagent.protocols.guard.plan import VERSION, RouterPlan
from orchestrator.files import current
from orchestrator.schema.folder import Header
from topologies.decoding import read_text
from topologies.errors import InputError, unknown

HEADER: Header = {"format": "antlab guard plan", "version": VERSION}
INDEX, ROUTERS, EQUIPMENT = "guard.json", "routers", "guard-equipment.toml"

_ADVICE = "`antlab plan guard NETWORK --demands PAST --out DIR` saves one"


class Index(Struct):
    """The keys of guard.json that are read back. The others are for people and other programs."""

    # Router → the path of its file within the folder.
    routers: dict[str, str]
    id: str = ""


class _Head(Struct):
    """What any version of either kind of file begins with."""

    format: str = ""
    version: int = 0
    router: str = ""


def file_of(part: RouterPlan) -> bytes:
    """A segment's part has nothing to protect."""
    checksum = _checksum(msgspec.json.encode(part)) if part.id else ""
    return msgspec.json.encode(replace(part, checksum=checksum)) + b"\n"


def read_parts(folder: Path) -> dict[str, bytes]:
    """Each router's file, as UTF-8. The folder may also be named by its guard.json."""
    folder = _folder_of(folder)
    index = read_index(folder)
    return {router: _checked(current(folder, name), router, index.id) for router, name in index.routers.items()}


def read_part(folder: Path, router: str) -> bytes:
    """One router's file. That may be all that it was given: alone in a folder, or as the path itself."""
    folder = _folder_of(folder)
    if not folder.is_dir():
        if not folder.exists():
            raise InputError(f"there is no plan at {folder}; {_ADVICE}")
        return _checked(folder, router)
    index = read_index(folder) if _is_index(current(folder, INDEX)) else None
    if index and router not in index.routers:
        raise unknown("router", router, index.routers)
    if index and (file := current(folder, index.routers[router])).is_file():
        return _checked(file, router, index.id)
    owners = {file: _router_of(file) for place in (folder, folder / ROUTERS) for file in sorted(place.glob("*.json"))}
    own = [file for file, owner in owners.items() if owner == router]
    if not own:
        others = ", ".join(sorted(set(owners.values()) - {""})[:8])
        hint = f", only for {others}" if others else f"; {_ADVICE}"
        raise InputError(f"{folder} holds no plan for {router!r}{hint}")
    parts = {_checked(file, router, index.id if index else "") for file in own}
    if len(parts) > 1:
        raise InputError(f"{own[0]} and {own[-1]} are both plans for {router!r}; remove one, or name the file")
    return parts.pop()


def parts_from_texts(texts: dict[str, str]) -> dict[str, bytes]:
    """The routers' files as a scenario holds them."""
    for router, text in texts.items():
        try:
            owner = msgspec.json.decode(text, type=RouterPlan).router
        except (msgspec.DecodeError, RecursionError) as error:
            raise _damaged(f"the part of {router!r}", error) from None
        if owner != router:
            raise InputError(f"the part of {router!r} is the plan of {owner!r}")
    return {router: text.encode() for router, text in texts.items()}


def read_index(folder: Path) -> Index:
    if not (file := current(folder, INDEX)).is_file():
        raise InputError(f"{folder} is not the folder of a guard's plan, since it has no {INDEX}; {_ADVICE}")
    text, head = _read(file)
    if head.format != HEADER["format"]:
        raise InputError(f"{file} is not a guard's plan; {_ADVICE}")
    try:
        index = msgspec.json.decode(text, type=Index)
    except msgspec.DecodeError as error:
        raise _damaged(file, error) from None
    for router, name in index.routers.items():
        if (path := PurePosixPath(name)).is_absolute() or ".." in path.parts or set(name) & set("\\:\0"):
            raise InputError(f"{file}: the file of {router!r} must lie within the folder, and {name!r} does not")
    return index


def equipment_file(folder: Path) -> Path | None:
    """The equipment that the plan was made for, as `--equipment` takes it. Only labs need it."""
    return file if (file := current(_folder_of(folder), EQUIPMENT)).is_file() else None


def _folder_of(path: Path) -> Path:
    return path.parent if _is_index(path) else path


def _is_index(path: Path) -> bool:
    """A router's own file may have been given that name."""
    return path.name == INDEX and path.is_file() and not _router_of(path)


def _checked(file: Path, router: str, plan_id: str = "") -> bytes:
    if not file.is_file():
        raise InputError(f"{file}, the plan of {router!r}, is missing; copy the whole folder, or plan again")
    text, head = _read(file)
    if not head.router:
        raise InputError(f"{file} is not a router's part of a guard's plan; {_ADVICE}")
    if head.router != router:
        raise InputError(f"{file} is the plan of {head.router!r}, not of {router!r}")
    try:
        part = msgspec.json.decode(text, type=RouterPlan)
    except msgspec.DecodeError as error:
        raise _damaged(file, error) from None
    # A segment has no agent, and its part is empty.
    if plan_id and part.id != plan_id and part != RouterPlan(router=router):
        raise InputError(f"{file} is of another plan than the folder's {INDEX}; copy the whole folder, or plan again")
    if part.checksum and part.checksum != _checksum(text):
        raise InputError(f"{file} has been changed or damaged, and may not be safe; copy it again, or plan again")
    return text.encode()


def _checksum(text: str | bytes) -> str:
    """It stays the same if a tool lays the JSON out afresh."""
    content = json.loads(text, parse_int=float) | {"checksum": ""}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _read(file: Path) -> tuple[str, _Head]:
    text = read_text(file)
    try:
        head = msgspec.json.decode(text, type=_Head)
    except (msgspec.DecodeError, RecursionError) as error:
        raise _damaged(file, error) from None
    if head.version > VERSION and (head.router or head.format == HEADER["format"]):
        raise InputError(f"{file} is a version {head.version} plan, and needs a newer antlab than this one")
    return text, head


def _router_of(file: Path) -> str:
    """Whose part the file is, or "" if it is none."""
    try:
        return msgspec.json.decode(read_text(file), type=_Head).router
    except (InputError, msgspec.DecodeError, RecursionError):
        return ""


def _damaged(file: Path | str, error: Exception) -> InputError:
    return InputError(f"{file} is damaged, or is not a guard's plan ({error}); {_ADVICE}")
