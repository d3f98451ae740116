"""`--equipment`: the built-in routers, and the user's file."""

import re

import pytest
from msgspec.structs import replace

from orchestrator.commands.listings import equipment_rows
from topologies.equipment import Equipment
from topologies.equipment_file import with_equipment
from topologies.errors import InputError
from topologies.loading import load_network

MIXED = """
version = 1
chassis_watts = 100
port_watts = 1
[models.core]
base = "nexus-9336"
optic_watts = 4
[models.lit]
optics_sleep = true
[routers]
"r[0-2]" = "core"
"r*1" = "lit"
r1 = "cisco-8201"
r3 = "lit"
"""


def equipped(tmp_path, text):
    (tmp_path / "gear.toml").write_text(text)
    return with_equipment(load_network("ring:5"), str(tmp_path / "gear.toml"))


def test_a_name_goes_before_a_pattern_and_the_top_of_the_file_serves_the_rest(tmp_path):
    network = equipped(tmp_path, MIXED)

    def of(router):
        return replace(network.equipment.of(router), speeds=())

    assert of("r0") == of("r2") == Equipment(285.3, 1.9, 4, False, 9.0, 24.8)
    assert of("r1") == Equipment(253.9, 0.94 + 0.21, 0.35, False, 3.2, 13.4)
    assert of("r3") == Equipment(100, 1, optics_sleep=True)
    assert of("r4") == Equipment(100, 1)
    assert (network.rate_unit, network.power_unit) == ("Mbps", "W")
    assert "ring:5 has no unit: its rates are taken as Mbps" in network.notes
    assert any("'r*1'" in note for note in network.notes)


def test_every_measured_router_has_a_source_and_optics_that_stay_on():
    assert len(equipment_rows()) == 5
    assert all("NetPowerBench" in row["source"] and not row["optics_sleep"] for row in equipment_rows())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chassis_watts = 1", "starts with the line `version = 1`"),
        ("version = 2", "needs a newer antlab"),
        ("version = 1", "gives no power"),
        ("version = 1\nport_watts = 2 W", "not valid TOML"),
        ("version = 1\nchasis_watts = 1", "did you mean 'chassis_watts'"),
        ("version = 1\nport_watts = -1", "port_watts must not be negative"),
        ("version = 1\nport_watts = nan", "port_watts must be a number"),
        ("version = 1\nport_watts = '2 W'", "without quotes or a unit"),
        ("version = 1\nport_watts = 1\npacket_bytes = 0", "packet_bytes must be at least 1"),
        ("version = 1\nport_watts = 1\noptics_sleep = 'yes'", "true or false"),
        ("version = 1\nbase = 'nexus9336'", "did you mean 'nexus-9336'"),
        ("version = 1\n[models.a]\nport_wats = 1", "model 'a': unknown key 'port_wats'"),
        ("version = 1\n[models.a]\ndefault = 'a'", "belongs above the first [table]"),
        ("version = 1\nspeeds.10.port_watts = 1", "write a speed with its unit"),
        ("version = 1\nspeeds.10G.port_watts = -1", "speed '10G': port_watts must not be negative"),
        ("version = 1\n[[models]]\nport_watts = 1", "must be a table"),
        ("version = 1\n[routers]\nr0 = 'nexus-9336'", "no model is given for 'r1', 'r2', 'r3', 'r4'"),
        ("version = 1\n[routers]\nR0 = 'nexus-9336'", "has no router 'R0'; did you mean 'r0'"),
        ("version = 1\n[routers]\nr0.paris = 'nexus-9336'", "both in quotes"),
        ("version = 1\n[routers]\n'*' = 'core'", "unknown model 'core'"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"gear\.toml: .*{re.escape(message)}"):
        equipped(tmp_path, text)


@pytest.mark.parametrize(
    ("network", "name", "message"),
    [
        ("ring:3", "nexus", "did you mean 'nexus-9336'"),
        ("ring:3", "missing.toml", "missing.toml"),
        ("manet:nodes=3", "nexus-9336", "mobile network"),
    ],
)
def test_a_bad_name_is_refused(network, name, message):
    with pytest.raises(InputError, match=message):
        with_equipment(load_network(network), name)
