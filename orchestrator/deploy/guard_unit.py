"""The systemd unit that runs `antlab guard` on a router."""

import re
from collections.abc import Sequence

_ENVIRONMENT_FILE = "/etc/antlab/guard.env"
_UNIT = """\
# Written by `antlab guard --systemd`. Save it as /etc/systemd/system/antlab-guard.service.
[Unit]
Description=antlab's guard, which puts idle ports to sleep
# So it stops before FRR does, and can still restore the costs.
After=network-online.target frr.service
Wants=network-online.target
StartLimitIntervalSec=0

[Service]
{environment}# For ANTLAB_BROKER=mqtts://USER:PASSWORD@HOST and ANTLAB_BROKER_CA=FILE. Let only root read it.
EnvironmentFile=-{environment_file}
ExecStart={start}
# It runs however the agent has ended, even if its watchdog was killed too.
ExecStopPost={wake}
Restart=always
RestartSec=10
# Whatever its neighbours send, the agent is killed before the router lacks memory.
MemoryMax=512M
SyslogIdentifier=antlab-guard
# The record of what has been changed must outlast the agent.
RuntimeDirectory=antlab-guard
RuntimeDirectoryMode=0700
RuntimeDirectoryPreserve=yes
{writable}
# It needs to switch ports, and to use FRR's sockets, which belong to the group frrvty.
CapabilityBoundingSet=CAP_NET_ADMIN
SupplementaryGroups=frrvty
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM
SystemCallArchitectures=native
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=read-only
PrivateTmp=yes
PrivateDevices=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
RestrictNamespaces=yes
RestrictSUIDSGID=yes
LockPersonality=yes

[Install]
WantedBy=multi-user.target
"""


def unit_file(start: Sequence[str], wake: Sequence[str], broker: str | None, state_folder: str | None) -> str:
    """Every user can read a unit, so `broker` must hold no credentials. `state_folder` is None for the usual one."""
    return _UNIT.format(
        environment=f"Environment={_quoted(f'ANTLAB_BROKER={broker}')}\n" if broker else "",
        environment_file=_ENVIRONMENT_FILE,
        start=_command(start),
        wake=_command(wake),
        writable=f"ReadWritePaths={_quoted(state_folder)}\n" if state_folder else "",
    )


def _command(words: Sequence[str]) -> str:
    return " ".join(_quoted(word.replace("$", "$$")) for word in words)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./:,=+-]+", word, re.ASCII):
        return word
    escaped = re.sub(r'[\x00-\x1f\x7f"\\]', lambda found: f"\\x{ord(found[0]):02x}", word)
    return f'"{escaped.replace("%", "%%")}"'
