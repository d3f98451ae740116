"""The compose file, read back. tests/compose/story.py runs it."""

import re
import subprocess

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from broker.frames import LARGEST_FRAME
from orchestrator.deploy.compose import compose_file, mount_files, stack_file
from orchestrator.deploy.service_names import service_names
from tests.support import compose
from tests.support.live import eventually
from tests.support.paths import ROOT
from topologies import catalog
from topologies.errors import InputError
from topologies.model import Network, Node

HOSTILE = [
    *("$HOME", "${X:?}", "$$", 'a"b', "a'b", "a\\", "a: #b", "-d", "--broker=mqtt://a:b@c", "--", "{name}", "*router"),
    *("Zürich", "Zurich", "zurich", "zurich-2", "東京", "大阪", "🐜", "a\u2028b", "\ufeff", "a" * 200, "a" * 199),
    *("broker", "Broker", "orchestrator", "router-broker", "NO", "null", "~", "1", "1e3", "0x1f", "x-ray", "<<"),
]


def interpolated(text):
    assert "$" not in text.replace("$$", "")
    return text.replace("$$", "$")


def network_of(names):
    return Network("a\nb: $c", tuple(Node(name, None) for name in names), (), ())


def test_the_committed_file_is_the_output_of_the_command(antlab, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(antlab, "folder", ROOT)
        printed = antlab("compose", "sndlib/nobel-us").stdout
    assert printed == (ROOT / "compose.yaml").read_text(), "run `antlab compose sndlib/nobel-us > compose.yaml`"


@example(HOSTILE)
@given(st.lists(st.text(min_size=1), min_size=1, unique=True))
def test_any_router_name_comes_back_as_it_was(names):
    services = yaml.safe_load(compose_file(network_of(names), ["ring:3"], ".", {}))["services"]
    assert list(services)[:2] == ["broker", "orchestrator"]
    routers = list(services.items())[2:]
    assert [interpolated(service["command"][-1]) for _, service in routers] == names
    for key, service in routers:
        assert re.fullmatch("(?!x-)[a-z][a-z0-9-]{0,62}", key)
        assert service["command"][-2] == "--"
        assert "healthcheck" in service
        assert "restart" not in service


def test_a_name_that_is_fit_for_a_service_is_kept():
    assert service_names(["São Paulo", "A", "a", "a-2", "Broker"]) == {
        "São Paulo": "sao-paulo",
        "A": "a-3",
        "a": "a",
        "a-2": "a-2",
        "Broker": "router-broker",
    }


def test_files_are_mounted_read_only(tmp_path):
    files = [tmp_path / folder / "my $net: 1.csv" for folder in "ab"]
    for file in files:
        file.parent.mkdir()
        file.touch()
    first, second = map(str, files)
    arguments, mounts = mount_files([first, "--demands", second], [first, second, None, "ring:4"])
    orchestrator = yaml.safe_load(compose_file(network_of("a"), arguments, ".", mounts))["services"]["orchestrator"]
    volumes, command = orchestrator["volumes"], orchestrator["command"]
    assert [interpolated(volume["source"]) for volume in volumes] == [first, second]
    assert [volume["target"] for volume in volumes] == [command[2], command[4]]
    assert command[2] != command[4]
    assert all(volume["read_only"] and volume["target"].endswith(".csv") for volume in volumes)


def test_outside_the_checkout_paths_are_absolute_and_options_are_passed_on(antlab):
    given = ["ring:4", "--traffic", "random:3", "--capacity", "0", "--protocol", "spf", "--hello-interval", "0.0"]
    services = yaml.safe_load(antlab("compose", *given).stdout)["services"]
    assert services["orchestrator"]["command"][2:11] == given
    assert services["orchestrator"]["build"] == str(ROOT)
    assert services["broker"]["volumes"][0]["source"] == str(ROOT / "broker" / "mosquitto.conf")
    assert "ports" not in services["broker"]
    assert "--source" in antlab.refuses("compose", "--source", antlab.folder)
    assert "unknown protocol" in antlab.refuses("compose", "--protocol", "ospf")


def test_a_stack_is_the_same_lab_with_nothing_that_swarm_refuses_or_cannot_carry(antlab):
    file = antlab.folder / "links.csv"
    file.write_text("source,target\na,b\n")
    plain, stack = (yaml.safe_load(antlab("compose", file, *flags).stdout) for flags in ([], ["--swarm"]))
    assert stack["version"] == "3.8"
    assert list(stack["services"]) == list(plain["services"])
    for name, service in stack["services"].items():
        assert service.get("command") == plain["services"][name].get("command")
        assert not {"build", "depends_on", "dns_opt", "pull_policy", "volumes"} & set(service)
        assert ("healthcheck" in service) == (name == "broker")
    orchestrator = stack["services"]["orchestrator"]
    (config,) = orchestrator["configs"]
    assert (stack["configs"][config["source"]]["file"], config["target"]) == (str(file), orchestrator["command"][2])

    file.write_bytes(bytes(500 * 1024))
    with pytest.raises(InputError, match="too large for Swarm"):
        stack_file(network_of("a"), [], ".", {file: "/data/links.csv"})


@pytest.mark.slow
def test_every_installed_compose_reads_the_files_as_they_were_meant(tmp_path):
    if not compose.installed():
        pytest.skip("Docker Compose is not installed")
    links = tmp_path / "my $net: 1.csv"
    links.touch()
    arguments, mounts = mount_files([str(links)], [str(links)])
    files = {ROOT / "compose.yaml": [node.name for node in catalog.load("sndlib/nobel-us").nodes]}
    for write in (compose_file, stack_file):
        file = tmp_path / f"{write.__name__}.yaml"
        file.write_text(write(network_of(HOSTILE), arguments, str(ROOT), mounts), "utf-8")
        files[file] = HOSTILE
    for version, command in compose.installed().items():
        for file, names in files.items():
            done = subprocess.run([*command, "--file", file, "config"], capture_output=True, timeout=60)
            assert done.returncode == 0, (version, file, done.stderr)
            services = yaml.safe_load(done.stdout)["services"]
            assert len(services) == len(names) + 2
            assert [interpolated(services[key]["command"][-1]) for key in map(service_names(names).get, names)] == names


def test_mosquitto_takes_the_largest_frame():
    (limit,) = re.findall(r"^max_packet_size (\d+)$", (ROOT / "broker" / "mosquitto.conf").read_text(), re.MULTILINE)
    assert int(limit) > LARGEST_FRAME


def test_a_router_may_start_first_and_beats_only_once_configured(antlab, mosquitto):
    beat = antlab.folder / "heartbeat"
    antlab.env["ANTLAB_BROKER"] = mosquitto.url
    mosquitto.kill()
    node = antlab.start("node", "--broker-wait", "inf", "--heartbeat-file", beat, "--", "r0")
    assert "cannot reach" in antlab.refuses("node", "r1", "--broker-wait", 1)
    mosquitto.start()
    assert "no lab" in antlab.refuses("status")
    assert not beat.exists()
    antlab.up("ring:3", "--protocol", "spf", "--remote", "r0")
    eventually(beat.exists)
    beat.unlink()
    eventually(beat.exists)
    node.terminate()
    assert node.wait(30) == 0


def test_a_scenario_finds_its_own_files_in_the_container(antlab):
    (antlab.folder / "stories").mkdir()
    (antlab.folder / "links.csv").write_text('source,target\n"São Paulo",$HOME\n$HOME,a/#+\n', "utf-8")
    (antlab.folder / "stories" / "day.toml").write_text('version = 1\nnetwork = "../links.csv"\n')
    services = yaml.safe_load(antlab("compose", "stories/day.toml").stdout)["services"]
    assert services["orchestrator"]["command"][2] == "/data/stories/day.toml"
    assert [volume["target"] for volume in services["orchestrator"]["volumes"]] == [
        "/data/stories/day.toml",
        "/data/links.csv",
    ]
    assert {services[name]["command"][-1] for name in ("sao-paulo", "home", "a")} == {"São Paulo", "$$HOME", "a/#+"}
