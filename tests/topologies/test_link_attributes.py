"""Every attribute that `Link` declares goes through the readers, scenarios, reports, `inspect` and sweeps."""

import json
from pathlib import Path

import networkx as nx
import pytest
from msgspec.structs import replace

from orchestrator import api
from orchestrator.experiments.fingerprint import cables_fingerprint
from orchestrator.scenarios.scenario import Choices, prepare
from orchestrator.scenarios.writing import dump_scenario
from orchestrator.schema.network import LinkDetails
from topologies.link import ATTRIBUTES, BLANK, OPTIONAL
from topologies.loading import from_networkx, read_network
from topologies.power import LINEAR

# A field of `Link` → a text for it in a file, and the value that this gives.
EXAMPLES = {
    "capacity": ("40", 40),
    "delay": ("7 ms", 0.007),
    "curve": ("linear", LINEAR),
    "weight": ("12", 12),
    "members": ("3", 3),
    "length": ("80000 m", 80),
    "ports": ("ae1", ("ae1",)),
    "lag": ("Po1", "Po1"),
    "keep_awake": ("yes", True),
    "risks": ("duct 2;bridge", ("bridge", "duct 2")),
    "optic": ("LR4", "LR4"),
    "port_watts": ("2.5 W", 2.5),
    "optic_watts": ("21", 21),
}
FILES = {
    "net.csv": 'source,target,{name}\nA,B,"{text}"\n',
    "net.gml": 'graph [ node [ id "A" ] node [ id "B" ] edge [ source "A" target "B" {name} "{text}" ] ]',
    "net.dot": 'graph {{ A -- B [{name}="{text}"] }}',
    "net.json": '{{"links": [{{"source": "A", "target": "B", "{name}": "{text}"}}]}}',
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plain.csv").write_text("source,target\nA,B\n")


def written(field, file="net.csv"):
    Path(file).write_text(FILES[file].format(name=ATTRIBUTES[field].name, text=EXAMPLES[field][0]))
    return file


def value(network, field, ends="AB"):
    return getattr(network.adjacency[ends[0]][ends[1]], field)


def as_json(given):
    return json.loads(json.dumps(given))


@pytest.mark.parametrize("field", ATTRIBUTES)
class TestEveryAttribute:
    def test_it_is_read_from_files_and_networkx(self, field):
        text, expected = EXAMPLES[field]
        assert expected != getattr(BLANK, field)
        graph = nx.Graph([("A", "B", {ATTRIBUTES[field].name: text})])
        for network in (from_networkx(graph), *(read_network(written(field, file)) for file in FILES)):
            assert value(network, field) == expected
            assert not any("not used" in note for note in network.notes)

    def test_a_saved_scenario_keeps_it(self, field):
        scenario = prepare(written(field), Choices())
        Path("saved.toml").write_text(dump_scenario(scenario))
        assert prepare("saved.toml", Choices()).network.links == scenario.network.links

    def test_inspect_shows_it(self, field):
        shown, plain = api.inspect(written(field)), api.inspect("plain.csv")
        assert shown | {"network": ""} != plain | {"network": ""}

    def test_a_sweep_notices_it(self, field):
        scenario = prepare(written(field), Choices(traffic="none"))
        links = tuple(replace(link, **{field: getattr(BLANK, field)}) for link in scenario.network.links)
        without = replace(scenario, network=replace(scenario.network, links=links))
        assert cables_fingerprint([scenario]) != cables_fingerprint([without])

    def test_the_manual_names_it(self, field):
        assert f"`{ATTRIBUTES[field].name}`" in (Path(__file__).parents[2] / "docs" / "formats.md").read_text()


@pytest.mark.parametrize("field", OPTIONAL)
class TestEveryOptionalAttribute:
    def test_a_scenario_and_a_graph_take_the_value_itself(self, field):
        expected = EXAMPLES[field][1]
        Path("own.toml").write_text(f'version = 1\nlinks = [{{ a = "A", b = "B", {field} = {json.dumps(expected)} }}]')
        graph = nx.Graph([("A", "B", {field: as_json(expected)})])
        assert value(prepare("own.toml", Choices()).network, field) == value(from_networkx(graph), field) == expected

    def test_a_bundle_and_the_way_back_keep_it(self, field):
        text, expected = EXAMPLES[field]
        Path("arcs.csv").write_text(f'source,target,{field}\nA,B,"{text}"\nA,B,"{text}"\nB,A,\nB,A,\n')
        network = read_network("arcs.csv", format="arcs")
        assert value(network, "members") == 2
        assert value(network, field) == value(network, field, "BA") == expected

    def test_a_report_has_it_only_where_it_is_given(self, field):
        assert field in LinkDetails.__optional_keys__
        given, plain = (api.run(file, protocol="spf", engine="sim") for file in (written(field), "plain.csv"))
        assert [link[field] for link in given["links"]] == [as_json(EXAMPLES[field][1])] * 2
        assert not any(field in link for link in plain["links"])
