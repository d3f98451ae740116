"""Spellings of one port, and of one router."""

import pytest

from topologies.port_names import is_management, port_key, router_matcher

# Each line is one port, and no two lines are the same port.
PORTS = [
    [
        "Te0/1",
        "TenGigabitEthernet0/1",
        "TenGigE0/1",
        "te 0/1",
        "Ten0/1",
        "TenGig0/1",
        "XGE0/1",
        "Ten-GigabitEthernet0/1",
    ],
    ["Gi0/1", "GigabitEthernet0/1", "Gig 0/1", "g0/1", "GE0/1", "GigE0/1"],
    ["Gi0/1.100", "GigabitEthernet0/1.100"],
    ["Gi0/11"],
    ["Tw1/0/1", "TwoGigabitEthernet1/0/1"],
    ["Twe1/0/1", "TwentyFiveGigE1/0/1", "TF1/0/1"],
    ["Fo0/1", "FortyGigabitEthernet0/1", "FortyGigE0/1"],
    ["Fa0/1", "FastEthernet0/1", "f0/1"],
    ["FH0/1", "FourHundredGigE0/1"],
    ["Hu0/0/0/1", "HundredGigE0/0/0/1", "HundredGigabitEthernet0/0/0/1"],
    ["Et1", "Eth1", "Ethernet1"],
    ["Ethernet0"],
    ["eth0"],
    ["xe-0/0/1", "xe-0/0/1.0", "XE-0/0/1"],
    ["xe-0/0/1:1"],
    ["ge-0/0/1"],
    ["Po1", "Port-channel1", "port-channel 1", "PortChannel1"],
    ["POS1"],
    ["p1"],
    ["BE1", "Bundle-Ether1"],
    ["ae1", "ae1.0"],
    ["1.1"],
    ["1.10"],
]


def test_the_spellings_of_a_port_have_one_key_and_no_other_port_has_it():
    keys = [set(map(port_key, spellings)) for spellings in PORTS]
    assert [len(each) for each in keys] == [1] * len(PORTS)
    assert len(set().union(*keys)) == len(PORTS)


def test_management_ports_are_known_by_name():
    assert all(map(is_management, ["mgmt0", "Ma1", "Management1/1", "MgmtEth0/RP0/CPU0/0", "Mg0/RP0/CPU0/0", "fxp0.0"]))
    assert not any(is_management(name) for spellings in PORTS for name in spellings)


@pytest.mark.parametrize(
    ("written", "router"),
    [
        ("alder.example.net", "alder"),
        ("ALDER.example.net.", "alder"),
        ("alder(FDO21120U8N)", "alder"),
        ("birch", "birch.example.net"),
        ("birch.example.org", None),
        ("core.ams.example.net", "core.ams"),
        ("core", None),
        ("10.0.0.1", "10.0.0.1"),
        ("10.0.0.2", None),
        ("10", "10"),
    ],
)
def test_a_host_name_means_one_router_or_none(written, router):
    assert router_matcher(["alder", "birch.example.net", "core.ams", "core.fra", "10.0.0.1", "10"])(written) == router
