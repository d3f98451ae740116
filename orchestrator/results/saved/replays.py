"""The recording in a saved run's folder, from which `antlab report` makes a replay."""

from pathlib import Path

import msgspec

from orchestrator.dashboard.replay import FORMAT, VERSION, Replay
from orchestrator.results.saved import folders
from topologies.decoding import read_text
from topologies.errors import InputError

RECORDING = "recording.json"


def files_for(folder: Path, replay: Replay | None) -> dict[str, str]:
    """What a run that is about to be saved adds. A user's own file of that name is kept."""
    file = folders.current(folder, RECORDING)
    is_free = not file.exists() or is_recording(file)
    return {RECORDING: msgspec.json.encode(replay).decode() + "\n"} if replay and is_free else {}


def open_replay(folder: Path) -> Replay | None:
    """None if the run was saved without one."""
    file = folders.current(folder, RECORDING)
    if not is_recording(file):
        return None
    try:
        replay = msgspec.json.decode(read_text(file), type=Replay)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{file} is damaged ({error}); delete it to get the report without a replay") from None
    if replay.version > VERSION:
        raise InputError(f"{file} is in format {replay.version}, and this antlab reads up to {VERSION}; upgrade it")
    return replay


def is_recording(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return FORMAT.encode() in stream.read(200).replace(b"\0", b"")
