"""The access list, read back. test_machines.py runs a wired lab under it."""

import re
import shutil
import subprocess

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from broker.address import Address
from broker.topics import Topics
from orchestrator.deploy.acl import access_list, acl_file
from tests.support.live import Mosquitto, eventually
from tests.support.paths import ROOT
from topologies.model import Network, Node

AWKWARD = ["orchestrator", "commands", "Commands", "#", "+", "a/b", "a:b", "a b", "%u", "é", "e", "a\ntopic write #"]


def rules_by_user(text):
    users = {}
    for line in text.splitlines():
        match line.split(" "):
            case ["user", name]:
                assert name not in users
                rules = users[name] = set()
            case ["topic", access, topic]:
                rules.update((verb, topic) for verb in ("read", "write") if verb in access)
            case words:
                assert words == [""] or words[0] == "#"
    return users


def test_the_committed_file_is_the_output_of_the_command(antlab):
    committed = (ROOT / "broker" / "mosquitto.acl").read_text()
    assert antlab("acl").stdout == committed, "run `antlab acl > broker/mosquitto.acl`"


def test_each_user_has_its_own_topics_and_no_more(antlab):
    users = rules_by_user(antlab("acl", "ring:4", "--lab", "blue").stdout)
    assert users["blue.r0"] == {
        *(("read", f"antlab/blue/{topic}") for topic in ("control/r0", "link/r1/r0", "link/r3/r0")),
        *(("write", f"antlab/blue/{topic}") for topic in ("telemetry/r0", "link/r0/r1", "link/r0/r3")),
    }
    assert users["blue.commands"] == {("read", "antlab/blue/reply"), ("write", "antlab/blue/request")}
    assert not any("/link/" in topic for _, topic in users["blue.orchestrator"])
    assert "cannot name a lab" in antlab.refuses("acl", "--lab", "a\nb")


def test_an_agent_of_the_guard_has_only_its_own_links(antlab):
    users = rules_by_user(antlab("acl", "ring:4", "--lab", "blue", "--guard").stdout)
    links = [(kind, neighbour) for kind in ("guard", "dry-run") for neighbour in ("r1", "r3")]
    assert len(users) == 4
    assert users["blue.guard.r0"] == {
        *(("read", f"antlab/blue/{kind}/{neighbour}/r0") for kind, neighbour in links),
        *(("write", f"antlab/blue/{kind}/r0/{neighbour}") for kind, neighbour in links),
    }


@example(AWKWARD, "my lab: #1")
@given(st.lists(st.text(min_size=1), min_size=1, unique=True), st.text(min_size=1))
def test_any_name_stays_text_and_gets_a_plain_user_of_its_own(names, lab):
    access = access_list(Network("a\nuser b", tuple(Node(name, None) for name in names), (), ()), lab)
    users, topics = rules_by_user(acl_file(access)), Topics(lab)
    assert len(users) == len(names) + 2
    for user in users:
        assert re.fullmatch(r"\w[\w.-]*", user, re.ASCII)
        assert Address.parse(f"mqtts://{user}:secret@broker").username == user
    for name in names:
        assert users[access.routers[name].name] == {("read", topics.control(name)), ("write", topics.telemetry(name))}


def test_labs_share_no_user():
    network = Network("one", (Node("a", None),), (), ())
    labs = ["a b", "a-b", "a.b", "A-b", "-a-b", "東京", "大阪", "lab"]
    assert len({access_list(network, lab).routers["a"].name for lab in labs}) == len(labs)


def test_mobile_routers_hear_each_other_only_through_the_medium(antlab):
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("Mosquitto is not installed")
    network, folder = ("manet:nodes=3,width=100,height=100", "--traffic", "full-mesh"), antlab.folder
    text, routers = antlab("acl", *network).stdout, antlab.json("acl", *network)["routers"]
    for name, user in routers.items():
        assert set(user["writes"]) == {f"antlab/default/telemetry/{name}", f"antlab/default/air/{name}"}
    (folder / "acl").write_text(text)
    (folder / "passwords").write_text("".join(f"{user}:secret\n" for user in rules_by_user(text)))
    subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
    with Mosquitto(folder, f"password_file {folder / 'passwords'}\nacl_file {folder / 'acl'}") as broker:

        def login(user):
            return "--broker", broker.url.replace("://", f"://{user}:secret@")

        for name, user in routers.items():
            antlab.start("node", name, *login(user["name"]))
        antlab.up(*network, "--all-remote", *login("default.orchestrator"))
        eventually(lambda: antlab.json("status", *login("default.commands"))["packets"]["delivered"], what="a packet")
        antlab("down", *login("default.commands"))
