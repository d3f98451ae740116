"""Each kind of router's words for the actions and their checks. A name that is no plain word is never in a command."""

import json
import re
import textwrap
from dataclasses import dataclass

from topologies.cables import Igp
from topologies.errors import unknown

_COMMENT_WIDTH = 116
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Syntax:
    """In the commands, `{port}` is an interface, `{unit}` its logical part on Junos, and lines are parted by `;`."""

    title: str
    # What the commands take for granted.
    assumes: dict[Igp, str]
    begin: str
    end: str
    shut: str
    wake: str
    set_cost: dict[Igp, str]
    default_cost: dict[Igp, str]
    show_neighbours: dict[Igp, str]
    show_cost: dict[Igp, str]
    show_traffic: str = "show interfaces {port}"
    # The names that stand for exactly one interface.
    port_pattern: str = r"[A-Za-z][A-Za-z-]*\d+([/:.](\d+|RS?P\d|CPU\d))*"
    comment_mark: str = "!"

    def port(self, name: str) -> str:
        """The name as a command takes it, or empty if it could be taken for anything but one interface."""
        name = re.sub(r"^([A-Za-z-]+) (?=\d)", r"\1", name)
        return name if len(name) < 64 and re.fullmatch(self.port_pattern, name, re.ASCII) else ""

    def lines(self, template: str, port: str = "", cost: int | None = None) -> list[str]:
        unit = port if "." in port else f"{port}.0"
        return [line.format(port=port, unit=unit, cost=cost) for line in template.split(";")]

    def comment(self, text: str, *names: str) -> str:
        """`text` with the names quoted in its `{}`, on one line."""
        quoted = (json.dumps(name[:_LONGEST_NAME], ensure_ascii=not name.isprintable()) for name in names)
        return f"{self.comment_mark} {text.format(*quoted)}"

    def remark(self, text: str) -> list[str]:
        """Any text as comments. They are short, since a router may take the rest of a long line for a command."""
        plain = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
        return [f"{self.comment_mark} {line}" for line in textwrap.wrap(plain, _COMMENT_WIDTH, break_on_hyphens=False)]


def _on_interface(line: str) -> str:
    return f"interface {{port}}; {line};exit"


_OSPF_XR = "router ospf 1; area 0;  interface {port};   %s;root"
_ISIS_XR = "router isis 1; interface {port};  address-family ipv4 unicast;   %s;root"
_OSPF_JUNOS = "protocols ospf area 0.0.0.0 interface {unit} metric"
_ISIS_JUNOS = "protocols isis interface {unit} level 2 metric"

FRR = Syntax(
    "FRR",
    {"ospf": "", "isis": "wide metrics"},
    "configure terminal",
    "end",
    _on_interface("shutdown"),
    _on_interface("no shutdown"),
    {"ospf": _on_interface("ip ospf cost {cost}"), "isis": _on_interface("isis metric {cost}")},
    {"ospf": _on_interface("no ip ospf cost"), "isis": _on_interface("no isis metric")},
    {"ospf": "show ip ospf neighbor", "isis": "show isis neighbor"},
    {"ospf": "show ip ospf interface {port}", "isis": "show isis interface {port}"},
    "show interface {port}",
    r"\w[\w./:-]*",
)
SYNTAXES = {
    "frr": FRR,
    "iosxr": Syntax(
        "Cisco IOS XR",
        {"ospf": "`router ospf 1` and area 0", "isis": "`router isis 1`, and wide metrics that are not set by level"},
        "configure",
        "commit;end",
        FRR.shut,
        FRR.wake,
        {"ospf": _OSPF_XR % "cost {cost}", "isis": _ISIS_XR % "metric {cost}"},
        {"ospf": _OSPF_XR % "no cost", "isis": _ISIS_XR % "no metric"},
        {"ospf": "show ospf neighbor", "isis": "show isis neighbors"},
        {"ospf": "show ospf interface {port}", "isis": "show isis interface {port}"},
    ),
    "junos": Syntax(
        "Junos OS",
        {"ospf": "area 0, and unit 0 where none is named", "isis": "level 2, wide-metrics-only, and unit 0 likewise"},
        "configure private",
        "commit and-quit",
        "set interfaces {port} disable",
        "delete interfaces {port} disable",
        {"ospf": f"set {_OSPF_JUNOS} {{cost}}", "isis": f"set {_ISIS_JUNOS} {{cost}}"},
        {"ospf": f"delete {_OSPF_JUNOS}", "isis": f"delete {_ISIS_JUNOS}"},
        {"ospf": "show ospf neighbor", "isis": "show isis adjacency"},
        {"ospf": "show ospf interface {unit} detail", "isis": "show isis interface {unit}"},
        comment_mark="#",
    ),
    "eos": Syntax(
        "Arista EOS",
        {"ospf": "", "isis": ""},
        "configure",
        "end",
        FRR.shut,
        FRR.wake,
        FRR.set_cost,
        FRR.default_cost,
        {"ospf": "show ip ospf neighbor", "isis": "show isis neighbors"},
        FRR.show_cost,
    ),
}


def syntax_named(name: str) -> Syntax:
    if (syntax := SYNTAXES.get(re.sub(r"[ _-]", "", name.lower()))) is None:
        raise unknown("--syntax", name, SYNTAXES)
    return syntax
