"""The kernel's network devices, by rtnetlink. A request gives all their states and counters, with no process."""

import os
import socket
import struct
import sys
from collections.abc import Iterator
from typing import NamedTuple

from nodeagent.kernel.igp.reach import Reach

# From linux/netlink.h, rtnetlink.h, if_link.h, if.h and pkt_sched.h.
_HEADER, _LINK, _QUEUE = struct.Struct("IHHII"), struct.Struct("BxHiII"), struct.Struct("BxxxiIII")
_ERROR, _DONE, _GET_LINK, _SET_LINK, _GET_QUEUE = 2, 3, 18, 19, 38
_REQUEST, _ACKNOWLEDGE, _DUMP = 0x1, 0x4, 0x300
_NAME, _PARENT, _MASTER, _INFO, _COUNTERS = 3, 5, 10, 18, 23
_INFO_KIND, _QUEUE_COUNTERS, _ROOT_QUEUE = 1, 3, 0xFFFFFFFF
_INFO_MASTER_KIND, _INFO_AS_MEMBER, _BOND_STATE = 4, 5, 1
_UP, _CARRIER = 0x1, 0x10000
_LARGEST_REPLY = 2**17


class Counts(NamedTuple):
    """One direction of a device. `dropped` are the packets for which there was no room."""

    bytes: int
    packets: int
    dropped: int


class Device(NamedTuple):
    number: int
    # Such as "bond" or "vlan". A physical port has none.
    kind: str
    is_up: bool
    # A member that its bond does not use, as when LACP has no partner on it, counts as having none.
    has_carrier: bool
    # The numbers of the bond that it is a member of, and of the device that it is a VLAN on; or 0.
    master: int
    parent: int
    sent: Counts
    received: Counts
    # The packets that its queueing discipline has dropped.
    queue_dropped: int


class Devices:
    """Raises `OSError`."""

    def __init__(self, reach: Reach) -> None:
        self._socket = reach.open(lambda: socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE))
        self._buffer = bytearray(_LARGEST_REPLY)

    def read(self) -> dict[str, Device]:
        drops, devices = dict(self._queue_drops()), {}
        for reply in self._ask(_GET_LINK, _DUMP, bytes(_LINK.size)):
            _, _, number, flags, _ = _LINK.unpack_from(reply)
            found = _attributes(reply[_LINK.size :])
            counts = struct.unpack_from("16Q", found[_COUNTERS])
            info = _attributes(found.get(_INFO, b""))
            as_member = _attributes(info.get(_INFO_AS_MEMBER, b""))
            is_backup = _text(info.get(_INFO_MASTER_KIND, b"")) == "bond" and any(as_member.get(_BOND_STATE, b""))
            devices[_text(found[_NAME])] = Device(
                number,
                _text(info.get(_INFO_KIND, b"")),
                bool(flags & _UP),
                bool(flags & _CARRIER) and not is_backup,
                master=int.from_bytes(found.get(_MASTER, b""), sys.byteorder),
                parent=int.from_bytes(found.get(_PARENT, b""), sys.byteorder),
                # The kernel's `rx_dropped` is left out: it also counts frames of a protocol that nobody listens to.
                sent=Counts(bytes=counts[3], packets=counts[1], dropped=counts[7]),
                received=Counts(bytes=counts[2], packets=counts[0], dropped=counts[15]),
                queue_dropped=drops.get(number, 0),
            )
        return devices

    def switch(self, device: Device, *, up: bool) -> None:
        self._ask(_SET_LINK, _ACKNOWLEDGE, _LINK.pack(0, 0, device.number, _UP if up else 0, _UP))

    def close(self) -> None:
        self._socket.close()

    def _queue_drops(self) -> Iterator[tuple[int, int]]:
        """A device's root queue counts the drops of those below it too."""
        for reply in self._ask(_GET_QUEUE, _DUMP, bytes(_QUEUE.size)):
            _, number, _, parent, _ = _QUEUE.unpack_from(reply)
            if parent == _ROOT_QUEUE and (counts := _attributes(reply[_QUEUE.size :]).get(_QUEUE_COUNTERS)):
                yield number, struct.unpack_from("QII", counts)[2]

    def _ask(self, kind: int, flags: int, body: bytes) -> list[bytes]:
        self._socket.send(_HEADER.pack(_HEADER.size + len(body), kind, _REQUEST | flags, 0, 0) + body)
        replies: list[bytes] = []
        while True:
            at, end = 0, self._socket.recv_into(self._buffer)
            while at < end:
                length, answer, *_ = _HEADER.unpack_from(self._buffer, at)
                reply = bytes(self._buffer[at + _HEADER.size : at + length])
                if answer in (_ERROR, _DONE):
                    if number := -struct.unpack_from("i", reply)[0]:
                        raise OSError(number, os.strerror(number))
                    return replies
                replies.append(reply)
                at += _aligned(length)


def _attributes(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while at < len(data):
        length, kind = struct.unpack_from("HH", data, at)
        # The two highest bits are flags.
        found[kind & 0x3FFF] = data[at + 4 : at + length]
        at += _aligned(length)
    return found


def _aligned(length: int) -> int:
    return (length + 3) & ~3


def _text(data: bytes) -> str:
    return data.rstrip(b"\0").decode(errors="replace")
