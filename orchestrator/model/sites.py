"""Each router's address, host name and interface names in a data plane.

A router's name is any text. These names are made of a few safe characters, so that they can go into any command.
"""

import ipaddress
import re
import unicodedata
from collections.abc import Iterable, Sequence

from nodeagent.kernel.messages import Site
from topologies.cables import IgpLink
from topologies.model import Network

_FIRST_ADDRESS = ipaddress.IPv4Address("10.0.0.1")
_LONGEST_HOSTNAME, _LONGEST_INTERFACE = 63, 15
# The resolver takes `7`, `1.2` and `0x1f` for addresses.
_LIKE_AN_ADDRESS = re.compile(r"(0x[0-9a-f]*|\d+)(\.(0x[0-9a-f]*|\d+))*", re.IGNORECASE)
# A name that Linux takes for an interface, and that a new namespace does not have already.
_FREE_INTERFACE = re.compile(r"(?!(tunl|sit|gre|erspan|ip6|ip_))[A-Za-z][\w-]{0,13}\d", re.ASCII)


def sites_of(network: Network) -> dict[str, Site]:
    """Addresses count up from 10.0.0.1 in the network's order. The interface to router B is called `to-B`."""
    hostnames = _distinct({name: _hostname(name) for name in network.adjacency}, _LONGEST_HOSTNAME, ["localhost"])
    return {
        name: Site(
            address=str(_FIRST_ADDRESS + number),
            hostname=hostnames[name],
            interfaces=_distinct({other: f"to-{hostnames[other]}" for other in sorted(links)}, _LONGEST_INTERFACE),
        )
        for number, (name, links) in enumerate(network.adjacency.items())
    }


def sites_of_links(network: Network, links: Sequence[IgpLink]) -> tuple[dict[str, Site], list[tuple[str, str]]]:
    """Sites with an interface for each of `links`, and each link's two. The user's names are kept where Linux can."""
    sites, names = sites_of(network), {}
    for router, site in sites.items():
        own = [(str(n), link, link.ends.index(router)) for n, link in enumerate(links) if router in link.ends]
        wanted = {
            key: name if _FREE_INTERFACE.fullmatch(name := link.interfaces[side]) else site.interfaces[link.ends[~side]]
            for key, link, side in own
        }
        names[router], towards = _distinct(wanted, _LONGEST_INTERFACE), dict[str, list[str]]()
        for key, link, side in own:
            towards.setdefault(link.ends[~side], []).append(names[router][key])
        first, further = (
            {b: each[0] for b, each in towards.items()},
            {b: tuple(each[1:]) for b, each in towards.items()},
        )
        sites[router] = Site(site.address, site.hostname, first, further)
    return sites, [(names[link.ends[0]][str(n)], names[link.ends[1]][str(n)]) for n, link in enumerate(links)]


def hosts_file(sites: dict[str, Site]) -> str:
    """A name such as Zürich works too, both as it is and in the form that `ping` turns it into."""
    lines = ["127.0.0.1 localhost"]
    for name, site in sites.items():
        aliases = [name, _punycode(name)] if not name.isascii() and re.fullmatch(r"[\w.-]{1,40}", name) else []
        lines.append(" ".join([site.address, site.hostname, *aliases]).strip())
    return "\n".join(lines) + "\n"


def _hostname(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^\w.]+|\.{2,}", "-", plain).strip("-._")
    return f"r{plain}" if not plain or _LIKE_AN_ADDRESS.fullmatch(plain) else plain


def _punycode(name: str) -> str:
    try:
        return name.encode("idna").decode()
    except UnicodeError:
        return ""


def _distinct(wanted: dict[str, str], longest: int, reserved: Iterable[str] = ()) -> dict[str, str]:
    """Cut each name short, and number those that are then the same but for their case.

    A router whose own name needs no change chooses first.
    """
    taken, chosen = set(reserved), {}
    for key in sorted(wanted, key=lambda key: wanted[key] != key):
        name, number = wanted[key][:longest].rstrip("-."), 1
        while name.lower() in taken:
            number += 1
            name = f"{wanted[key][: longest - len(str(number)) - 1]}-{number}"
        taken.add(name.lower())
        chosen[key] = name
    return {key: chosen[key] for key in wanted}
