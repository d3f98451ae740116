"""One small network as each maker's routers print its link-state database."""

import json

NAMES = {1: "alder", 2: "birch", 3: "cedar"}
# Each end's router, address and cost. The cheaper end of one parallel link belongs to the dearer end of the other.
CABLES = [
    ((1, "203.0.113.1", 10), (2, "203.0.113.2", 25)),
    ((1, "203.0.113.5", 20), (2, "203.0.113.6", 15)),
    ((2, "203.0.113.9", 30), (3, "203.0.113.10", 35)),
    ((1, "203.0.113.13", 70), (3, "203.0.113.14", 75)),
]


def links_of(router):
    """The neighbour, both addresses and the cost. Birch lists its links in the opposite order."""
    ends = [(near, far) for cable in CABLES for near, far in (cable, cable[::-1]) if near[0] == router]
    return [(far[0], near[1], far[1], near[2]) for near, far in (ends[::-1] if router == 2 else ends)]


def _printed(head, router, link, foot=""):
    text = head
    for n, name in NAMES.items():
        text += router.format(n=n, name=name, count=len(links_of(n)), bit=int(n == 3), attributes=7 if n == 3 else 3)
        for part in link if isinstance(link, list) else [link]:
            for m, near, far, cost in links_of(n):
                text += part.format(m=m, other=NAMES[m], near=near, far=far, cost=cost, narrow=min(cost, 63))
        text += foot.format(n=n, name=name)
    return text


def _cisco_ospf(process, area, prefix, kind, metric):
    return _printed(
        f"\n  OSPF Router with ID (192.0.2.1){process}\n\n\t\tRouter Link States (Area {area})\n\n",
        "  LS age: 7{n}\n  LS Type: Router Links\n  Link State ID: 192.0.2.{n}\n  Advertising Router: 192.0.2.{n}\n"
        f"  LS Seq Number: {prefix}80000005\n  Number of Links: {{count}}\n\n",
        f"    Link connected to: {kind} Router (point-to-point)\n     (Link ID) Neighboring Router ID: 192.0.2.{{m}}\n"
        f"     (Link Data) Router Interface address: {{near}}\n       {metric}: {{cost}}\n\n",
    )


def _frr_isis_json():
    def lsp(n):
        reach = [
            {"id": f"0000.0000.000{m}.00", "metric": cost, "localIfaceIp": near, "maxBandwithBytesSec": "1.25e+09"}
            for m, near, _, cost in links_of(n)
        ]
        head = {"lsp": {"id": f"{NAMES[n]}.00-00"}, "seqNumber": "0x00000002", "holdtime": 900}
        return head | {"attPOl": f"0/0/{int(n == 3)}", "hostname": NAMES[n], "extReach": reach}

    levels = [{"id": 1}, {"id": 2, "lsps": [lsp(n) for n in NAMES]}]
    return json.dumps({"areas": [{"area": {"name": "core"}, "levels": levels}]}, indent=2) + "\n"


OSPF = {
    "ios": _cisco_ospf(" (Process ID 1)", "0", "", "another", "TOS 0 Metrics"),
    "nxos": _cisco_ospf(" (Process ID core VRF default)", "0.0.0.0", "0x", "a", "TOS   0 Metric"),
    "frr": _cisco_ospf("", "0.0.0.0", "", "another", "TOS 0 Metric").replace("Router Links", "router-LSA"),
    "junos": _printed(
        "\n    OSPF database, Area 0.0.0.0\n Type       ID               Adv Rtr  Seq  Age  Opt  Cksum  Len\n",
        "Router   192.0.2.{n}   192.0.2.{n}   0x80000005   7{n}  0x22 0x4a1  60\n  bits 0x0, link count {count}\n",
        [
            "  id 192.0.2.{m}, data {near}, Type PointToPoint (1)\n    Topology count: 0, Default metric: {cost}\n",
            "    Type: PointToPoint, Node ID: 192.0.2.{m}\n      Metric: {cost}, Bidirectional\n",
        ],
    ),
}
# Cedar is overloaded, and every link has 10G.
ISIS = {
    "ios": _printed(
        "\nIS-IS Level-2 Link State Database:\nLSPID    LSP Seq Num  LSP Checksum  LSP Holdtime/Rcvd  ATT/P/OL\n",
        "{name}.00-00    0x00000005   0x5B21    901/1200    0/0/{bit}\n  Hostname: {name}\n",
        [
            "  Metric: {narrow}    IS {other}.00\n  Metric: 1    IS (MT-IPv6) {other}.00\n",
            "  Metric: {cost}    IS-Extended {other}.00\n    Interface IP Address: {near}\n"
            "    Physical BW: 10000000 kbits/sec\n",
        ],
        "  IP Address:   192.0.2.{n}\n  Metric: 0    IP 192.0.2.{n}/32\n",
    ),
    "iosxr": _printed(
        "\nIS-IS core (Level-2) Link State Database\n",
        "{name}.00-00  * 0x00000005   0x5b21    901  /*    0/0/{bit}\n  Hostname:       {name}\n"
        "{name}.00-01  * 0x00000002   0x5b22    901  /*    0/0/0\n",
        "  Metric: 1    MT (IPv6 Unicast) IS-Extended {other}.00\n  Metric: {cost}    IS-Extended {other}.00\n"
        "    Interface IP Address: {near}\n    Neighbor IP Address: {far}\n    Physical BW: 10000000 kbits/sec\n",
    ),
    "nxos": _printed(
        "IS-IS Process: core LSP database VRF: default\nIS-IS Level-1 Link State Database\n\n"
        "IS-IS Level-2 Link State Database\n",
        "  {name}.00-00    0x00000005   0x5B21    901    0/0/{bit}/3\n    Hostname      :  {name}    Length : 5\n"
        "    TopoId: 2\n    MtExtend IS   :  {name}.00    Metric : 1\n",
        [
            "                     {other}.00    Metric : 1\n",
            "    Extended IS   :  {other}.00    Metric : {cost}\n      Interface IP Address :  {near}\n"
            "      Physical BW : 10000000 kbits/sec\n",
        ],
    ),
    "junos": _printed(
        "IS-IS level 1 link-state database:\n\nIS-IS level 2 link-state database:\n",
        "\n{name}.00-00 Sequence: 0x5, Checksum: 0xb21, Lifetime: 901 secs\n"
        "  Packet: LSP ID: {name}.00-00, Length: 156 bytes, Lifetime : 1194 secs\n"
        "    Checksum: 0xb21, Sequence: 0x5, Attributes: 0x{attributes} <L1 L2>\n    IP address: 192.0.2.{n}\n",
        [
            "   IS neighbor: {other}.00  Metric:  {cost}\n   IPV6 Unicast IS neighbor: {other}.00  Metric: 1\n",
            "    IS neighbor: {other}.00, Internal, Metric: default {narrow}\n",
            "    IS extended neighbor: {other}.00, Metric: default {cost} SubTLV len: 26\n      IP address: {near}\n"
            "      Neighbor's IP address: {far}\n      Maximum bandwidth: 10Gbps\n",
        ],
    ),
    "frr": _printed(
        "Area core:\nIS-IS Level-2 link-state database:\n",
        "{name}.00-00    *    199   0x00000005  0xfd2c    901    0/0/{bit}\n  Hostname: {name}\n",
        "  MT Reachability: 0000.0000.000{m}.00 (Metric: 1) ipv6-unicast\n"
        "  Extended Reachability: 0000.0000.000{m}.00 (Metric: {cost})\n"
        "    Local Interface IP Address(es): {near}\n    Maximum Bandwidth: 1.25e+09 (Bytes/sec)\n",
    ),
    "frr-json": _frr_isis_json(),
}
