"""Changing a router's ports and costs so that it can be undone, even by another process after this one was killed."""

import contextlib
import fcntl
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, Literal

import msgspec
from msgspec import Struct

from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.igp.devices import Device, Devices
from nodeagent.kernel.igp.frr import Frr, Igp
from nodeagent.kernel.igp.reach import Reach

# The watchdog of an agent that has just been killed holds the lock until it has woken everything.
_LOCK_SECONDS, _LOCK_RETRY_SECONDS = 3.0, 0.05

# Gives the one port that stands for a bundle the capacity of so many members.
Resize = Callable[[str, int], None]


class _Cost(Struct):
    # The lines of the configuration that it replaces.
    before: tuple[str, ...]
    # What we have set: the last cost, and until FRR has confirmed that, also the one before it.
    ours: tuple[int, ...]


class _Record(Struct):
    frr_folder: str
    igp: Igp
    version: Literal[1] = 1
    shut: set[str] = set()
    costs: dict[str, _Cost] = {}
    # Port → how many members it stands for when all are awake.
    resized: dict[str, int] = {}


class Changes:
    """Each change is written to `file` before it is made, and struck out after it has been undone.

    Nothing is undone that someone else has changed since. The methods raise `DataPlaneError`.
    """

    def __init__(self, file: Path, reach: Reach, frr_folder: str, igp: Igp, resize: Resize | None = None) -> None:
        self.file, self.reach, self.resize = file, reach, resize
        self.devices, self.frr = Devices(reach), Frr(reach, frr_folder, igp)
        self.record = _Record(frr_folder, igp)

    def shut(self, port: str, device: Device) -> None:
        self.record.shut.add(port)
        try:
            self._save()
            self._switch(port, device, up=False)
        except DataPlaneError:
            self.give_up(port)
            raise

    def wake(self, port: str, device: Device | None) -> bool:
        """False if the port is no longer ours to wake."""
        is_ours = device is not None and not device.is_up and not self.frr.holds_down(port)
        if device and is_ours:
            self._switch(port, device, up=True)
        self.give_up(port)
        return is_ours

    def give_up(self, port: str) -> None:
        self.record.shut.discard(port)
        self._save_if_possible()

    def set_size(self, port: str, members: int, most: int) -> None:
        assert self.resize
        if members < most:
            self.record.resized[port] = most
            self._save()
        self.resize(port, members)
        if members == most:
            self.record.resized.pop(port, None)
            self._save_if_possible()

    def set_cost(self, interface: str, cost: int) -> None:
        entry = self.record.costs.get(interface) or _Cost(self.frr.cost_lines(interface), ())
        entry.ours = (*entry.ours, cost)
        self.record.costs[interface] = entry
        self._save()
        self.frr.set_cost(interface, cost)
        entry.ours = (cost,)
        self._save_if_possible()

    def restore_cost(self, interface: str) -> bool:
        """False if the cost is no longer ours to restore."""
        entry = self.record.costs[interface]
        if is_ours := self.frr.cost_in(self.frr.cost_lines(interface)) in entry.ours:
            self.frr.restore_cost(interface, entry.before)
        del self.record.costs[interface]
        self._save_if_possible()
        return is_ours

    def undo(self) -> tuple[list[str], list[str]]:
        """What was done, and what failed, in words. The ports come first, since those need no answer from FRR."""
        record, done, failed = self.record, [], list[str]()
        devices: Mapping[str, Device] = self.devices.read()
        for port, members in list(record.resized.items()) if self.resize else ():
            with noting_failure(failed):
                self.set_size(port, members, members)
                done.append(f"woke all {members} members of {port}")
        for port in sorted(record.shut):
            with noting_failure(failed):
                done.append(f"woke {port}" if self.wake(port, devices.get(port)) else f"left {port} as it is")
        for interface in sorted(record.costs):
            with noting_failure(failed, f"the cost of {interface} is not restored, since "):
                is_ours = self.restore_cost(interface)
                done.append(
                    f"restored the cost of {interface}" if is_ours else f"left the cost of {interface} as it is"
                )
        return done, failed

    def close(self) -> None:
        self.devices.close()
        self.frr.close()

    def _switch(self, port: str, device: Device, *, up: bool) -> None:
        try:
            self.devices.switch(device, up=up)
        except OSError as error:
            raise DataPlaneError(f"{port} cannot be {'woken' if up else 'shut'} ({error.strerror})") from None

    def _save(self) -> None:
        record, draft = self.record, self.file.with_suffix(".new")
        try:
            if record.shut or record.costs or record.resized:
                draft.write_bytes(msgspec.json.encode(record))
                draft.replace(self.file)
            else:
                self.file.unlink(missing_ok=True)
        except OSError as error:
            raise DataPlaneError(f"{self.file} cannot be written ({error.strerror})") from None

    def _save_if_possible(self) -> None:
        """A full disk must not keep a port from waking."""
        with contextlib.suppress(DataPlaneError):
            self._save()


@contextlib.contextmanager
def noting_failure(failures: list[str], prefix: str = "") -> Iterator[None]:
    try:
        yield
    except DataPlaneError as error:
        failures.append(f"{prefix}{error}")


def undo_recorded(file: Path, reach: Reach, resize: Resize | None = None) -> tuple[list[str], list[str]]:
    """As `Changes.undo`, for those of another process."""
    try:
        record = msgspec.json.decode(file.read_bytes(), type=_Record)
    except FileNotFoundError:
        return [], []
    except (OSError, msgspec.DecodeError) as error:
        return [], [f"{file} cannot be read ({error}); check the ports and costs by hand, and remove it"]
    with contextlib.closing(Changes(file, reach, record.frr_folder, record.igp, resize)) as changes:
        changes.record = record
        return changes.undo()


def own_record(folder: Path) -> Path:
    """That of the router that this process runs on. A router is a network namespace, whatever a plan calls it."""
    return folder / f"net-{Path('/proc/self/ns/net').stat().st_ino}.json"


def lock(record: Path) -> BinaryIO:
    """Only the process that holds this open, and its watchdog, may change the router. Raises `DataPlaneError`."""
    try:
        record.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = record.with_suffix(".lock").open("a+b", buffering=0)
    except OSError as error:
        advice = "run it as root, or name another folder with --state"
        raise DataPlaneError(f"cannot write to {record.parent} ({error.strerror}); {advice}") from None
    give_up = time.monotonic() + _LOCK_SECONDS
    while True:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            file.truncate(0)
            file.write(str(os.getpid()).encode())
            return file
        if time.monotonic() > give_up:
            with file:
                holder = os.pread(file.fileno(), 20, 0).decode(errors="replace")
            raise DataPlaneError(f"another agent runs on this router, as process {holder}; stopping it wakes its ports")
        time.sleep(_LOCK_RETRY_SECONDS)
