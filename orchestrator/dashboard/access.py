"""Where the dashboard listens, and whom it answers."""

import contextlib
import ipaddress
import os
import secrets
import socket
from urllib.parse import quote

from msgspec import Struct

from topologies.errors import InputError

DEFAULT_PORT = 8750


class Access(Struct, frozen=True):
    """`port` None is 8750 or else a free one. `names` are further host names under which the page may be asked for."""

    host: str = "127.0.0.1"
    port: int | None = None
    token: str = ""
    names: tuple[str, ...] = ()

    @classmethod
    def choose(cls, host: str, port: int | None, token: str, names: tuple[str, ...]) -> "Access":
        """Beyond loopback there is always a token: a random one, unless one is given."""
        return cls(host, port, token or ("" if _is_loopback(host) else secrets.token_urlsafe(18)), names)

    def url(self, port: int) -> str:
        host = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        query = f"?token={quote(self.token, safe='')}" if self.token else ""
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}"

    def allows_host(self, name: str) -> bool:
        """Another site can point a name of its own at this machine, but it cannot be served from our names."""
        if _is_loopback(name) or name in (own.lower() for own in (self.host, *self.names)):
            return True
        return not _is_loopback(self.host) and (_address(name) is not None or name == socket.gethostname().lower())

    def allows_token(self, token: str) -> bool:
        return not self.token or secrets.compare_digest(token.encode(errors="replace"), self.token.encode())


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def listen(access: Access) -> socket.socket:
    """The dashboard's socket. It is taken before the lab starts, so that a port in use costs no time."""
    family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
    try:
        if access.port is None:
            with contextlib.suppress(OSError):
                return socket.create_server((access.host, DEFAULT_PORT), family=family)
        return socket.create_server((access.host, access.port or 0), family=family)
    except (OSError, OverflowError, TypeError, UnicodeError) as error:
        cause = os.strerror(error.errno or 0) if isinstance(error, OSError) and (error.errno or 0) > 0 else error
        where = access.host + (f" port {access.port}" if access.port else "")
        raise InputError(f"the dashboard cannot listen on {where}: {cause}") from None
