"""How a data plane starts and ends, and what it refuses."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import antlab as api
from nodeagent.kernel import tools
from orchestrator.engines.linux import isolation
from tests.support.live import PROGRAM, eventually, family, has_ended
from tests.support.namespaces import at, needs, network_namespace, traceroutes, users_of
from topologies.errors import InputError

RING = ("ring:4", "--traffic", "none", "--dataplane", "linux")


def own_network():
    commands = (["-brief", "link"], ["route", "show", "table", "all"], ["rule"])
    return [subprocess.check_output([tools.find_tool("ip"), *command]) for command in commands]


@needs()
@pytest.mark.parametrize("ending", ["down", signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left(antlab, ending):
    antlab.up(*RING)
    pid = antlab.json("list")["labs"][0]["pid"]
    at(antlab, "r0", "setsid sleep 1000 >&- 2>&- &")
    waiting = antlab.start("exec", "r1", "--", "sh", "-c", "echo here; exec sleep 1000")
    eventually(lambda: "here" in waiting.log.read_text())
    processes, namespaces = family(pid), [network_namespace(antlab, name) for name in ("r0", "r1")]
    assert "sleep" in [process.name() for process in processes]
    assert all(map(users_of, namespaces))
    if ending == "down":
        antlab("down")
        assert all(map(has_ended, processes[1:]))
    else:
        os.kill(pid, ending)
    assert waiting.wait(60) == 128 + signal.SIGKILL
    eventually(lambda: all(map(has_ended, processes)) and not any(map(users_of, namespaces)))
    assert "no lab 'default' is running" in antlab.refuses("exec", "r0", "--", "true")


@needs()
def test_it_is_cut_off_from_the_machine_and_runs_programs_as_a_shell_would(antlab):
    hosts = Path("/etc/hosts").read_text()
    antlab.up(*RING)
    assert not any(b"to-r" in table or b"10.0.0.2 " in table for table in own_network())
    assert Path("/etc/hosts").read_text() == hosts
    assert sorted(at(antlab, "r0", "ls /sys/class/net").split()) == ["lo", "to-r1", "to-r3"]
    assert [line.split()[0] for line in at(antlab, "r0", "ip route").splitlines()] == [f"10.0.0.{n}" for n in (2, 3, 4)]

    assert at(antlab, "r2", "hostname; pwd; yes | head -1; exit 7", status=7).split() == ["r2", str(antlab.folder), "y"]
    at(antlab, "r2", "kill -TERM $$", status=128 + signal.SIGTERM)
    assert antlab("exec", "r0", "--", "echo", "--lab", "$HOME;", "r1").stdout == "--lab $HOME; r1\n"
    assert "cannot run 'absent'" in antlab("exec", "r0", "--", "absent", status=127).stderr
    assert "unknown router 'r9'" in antlab.refuses("exec", "r9", "--", "true")
    shell = subprocess.run(
        [*PROGRAM, "exec", "r3"], input=b"hostname", env=antlab.env | {"SHELL": "/bin/sh"}, capture_output=True
    )
    assert shell.stdout == b"r3\n"


@needs("traceroute")
def test_packets_flow_and_heal_with_no_orchestrator_and_a_new_one_takes_over(antlab, mosquitto):
    antlab.env["ANTLAB_BROKER"] = mosquitto.url
    options = (*RING, "--all-remote", "--hello-interval", 0.2)
    antlab.up(*options)
    routers = {name: antlab.fork("node", name) for name in ("r0", "r1", "r2", "r3")}
    eventually(lambda: antlab.json("status")["phase"] == "running")
    antlab("flow", "add", "r0", "r2", 1)
    antlab.settled()
    namespace = network_namespace(antlab, "r0")
    assert traceroutes(antlab, "r0", ["r2"]) == {"r2": ["r1", "r2"]}

    os.kill(antlab.json("list")["labs"][0]["pid"], signal.SIGKILL)
    routers.pop("r1").kill()
    eventually(lambda: traceroutes(antlab, "r0", ["r2"]) == {"r2": ["r3", "r2"]}, what="the way round r1")

    assert "another network" in antlab.refuses("up", "--detach", "ring:5", *options[1:])
    antlab.up(*options)
    assert network_namespace(antlab, "r0") == namespace
    eventually(lambda: sum(row["up"] for row in antlab.json("status")["routers"]) == 3)
    antlab("down")
    assert [process.wait(60) for process in routers.values()] == [0, 0, 0]
    eventually(lambda: not users_of(namespace))


@needs()
def test_forbidden_user_namespaces_are_named_with_the_remedy(antlab):
    # The limit is this namespace's own. The command then runs with no capability, like an ordinary user's.
    script = 'echo 0 > /proc/sys/user/max_user_namespaces && exec setpriv --bounding-set -all "$@"'
    antlab.program = ["unshare", "--map-root-user", "sh", "-c", script, "sh", *PROGRAM]
    assert "sysctl user.max_user_namespaces=" in antlab.refuses("up", "--detach", *RING)


def test_apparmors_restriction_is_named(monkeypatch, tmp_path):
    (tmp_path / "kernel").mkdir()
    (tmp_path / "kernel" / "apparmor_restrict_unprivileged_userns").write_text("1\n")
    monkeypatch.setattr(isolation, "_SETTINGS", tmp_path)
    assert "sysctl kernel.apparmor_restrict_unprivileged_userns=0" in isolation.remedy()


async def test_another_system_and_missing_tools_are_refused(monkeypatch):
    monkeypatch.setattr("orchestrator.engines.linux.requirements.find_tool", lambda name: f"/absent/{name}")
    for platform, cause in (("linux", "apt install iproute2 nftables"), ("darwin", "this is macOS")):
        monkeypatch.setattr(sys, "platform", platform)
        with pytest.raises(InputError, match=cause):
            await api.live("ring:3", dataplane="linux").__aenter__()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ring:3 --dataplane linx", "did you mean 'linux'"),
        ("ring:3 --dataplane-scale 2", "add --dataplane linux"),
        ("ring:3 --dataplane linux --dataplane-scale 0", "--dataplane-scale"),
        ("ring:3 --dataplane linux --protocol earc --capacity 100", "cannot steer real packets"),
        ("ring:3 --dataplane linux --protocol spf --packet-rate 5", "leave out --packet-rate"),
        ("ring:3 --dataplane frr", "choose --protocol guard, or --dataplane linux"),
        ("manet:nodes=5 --dataplane linux", "needs wired links"),
    ],
)
def test_a_lab_that_cannot_have_one_is_refused(antlab, arguments, cause):
    assert cause in antlab.refuses("up", "--detach", *arguments.split())


@needs()
def test_a_plain_lab_says_how_to_get_real_packets(antlab):
    antlab.up("ring:3")
    assert "--dataplane linux" in antlab.refuses("exec", "r0", "--", "true")
    assert "address" not in antlab.json("status")["routers"][0]
