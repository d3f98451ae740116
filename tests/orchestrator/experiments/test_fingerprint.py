"""A sweep that a release stored resumes on the same files, whatever notes that release gave for them."""

import pytest

from orchestrator.experiments.fingerprint import details_fingerprint, fingerprint
from orchestrator.experiments.trials import scenarios_for
from orchestrator.scenarios.choices import Choices

# A file, and the `fingerprint` and `details` of the manifest that 1f2cd4b wrote for `--protocols spf --seeds 1`.
# c862179 wrote the same `fingerprint`, unless it could not read the format or the file's lengths now give delays.
RELEASED = {
    "weights.csv": ("source,target,capacity,weight\nA,B,10,3\nB,C,10,4\nA,B,10,3\n", "4bd64fe3459b", "226937ceac1e"),
    "owner.csv": (
        "Our links\nsource,target,owner,OSPF cost,capacity\nA,B,x,3,10\nB,C,y,,0\n",
        "20a1dc58e0a5",
        "9a660fb00be4",
    ),
    "distance.csv": ("source;target;distance\nA;B;1,234 km\nB;C;2,5 km\n", "756a7cd869a0", "0645595992ae"),
    "many.csv": (
        "source,target,z1,z2,z3,z4,z5,z6,z7,z8,z9,weight\nA,B,,,,,,,,,x,2\nB,C,,,,,,,,,x,3\n",
        "b80fa27b4629",
        "7aa4bed3709d",
    ),
    "weight.gml": (
        'graph [ node [ id 0 label "A" city "x" ] node [ id 1 label "B" ] edge [ source 0 target 1 weight 7 ] ]\n',
        "cda9eb15fb8c",
        "ae93fb0f3e44",
    ),
    "colour.dot": ("graph { A -- B [weight=2, color=red]; B -- C [weight=3] }\n", "8e200dc6e126", "7aa4bed3709d"),
    "list.txt": ("X Y weight=2\nY Z weight=3 7\n", "110077717854", "7aa4bed3709d"),
    "two.graph": (
        "NODES 2\nlabel x y\nA 0 0\nB 1 1\n\n"
        "EDGES 2\nlabel src dest weight bw delay\ne0 0 1 5 1000 10\ne1 1 0 5 1000 10\n",
        "22ec89e57236",
        "15c1daf02955",
    ),
    "unequal.csv": ("source,target,capacity\nA,B,10\nA,B,5\nB,C,3\n", "4611f0bf55f8", "54dc737b5aa8"),
}


def digests(file, text):
    file.write_text(text)
    scenarios = scenarios_for(file.name, Choices(seed=1), ["spf"])
    return fingerprint(scenarios)[:12], details_fingerprint(scenarios)[:12]


@pytest.mark.parametrize("name", RELEASED)
def test_a_file_keeps_the_digests_of_the_releases_until_it_changes(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    text, *stored = RELEASED[name]
    assert list(digests(tmp_path / name, text)) == stored
    assert digests(tmp_path / name, text.replace("B", "Q").replace("Y", "Q"))[0] != stored[0]
