"""Lists of links and adjacency matrices, with and without a header."""

import networkx as nx
import pytest

from tests.topologies.described import links, notes
from topologies.errors import InputError
from topologies.loading import from_networkx, read_network


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A,B\nB,C\nC,A", "A-B A-C B-C"),
        ("C,D\nA,B\nB,C", "A-B B-C C-D"),
        ("u v\nv w", "u-v v-w"),
        ("A;B;10\nC;D;20", "A-B C-D"),
        ("Node1,Node2\nNode2,Node3", "Node1-Node2 Node2-Node3"),
        ("start,end\nend,x", "end-start end-x"),
        ("u,v\n0,1\n1,2", "0-1 1-2"),
        ("A,B,capacity\nA,B,5\nB,C,7", "A-B:5 B-C:7"),
        ("A,B,weight\nA,B,5\nB,C,7", "A-B B-C"),
        ("source,target\nsource,x\nx,target", "source-x target-x"),
        ("# FromNodeId\tToNodeId\n0\t1\n1\t2", "0-1 1-2"),
        ("# source target bw delay\nA B 10 2\nB C 20 3", "A-B:10@2 B-C:20@3"),
        ("# links from Oslo to Bern\nA B\nB C # new", "A-B B-C"),
        ("% sym unweighted\n1 2\n2 3", "1-2 2-3"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2", "1-2 2-3"),
        ("3\n0 1\n1 2", "0-1 1-2"),
        ("3\n2\n0 1 7\n1 2 7", "0-1 1-2"),
        ("4 3\n0 1\n1 2\n2 3", "0-1 1-2 2-3"),
        ("1 2\n2 3\n3 1", "1-2 1-3 2-3"),
        ("0 1 5\n1 2 3\n2 0 4", "0-1 0-2 1-2"),
        ("0,1,5\n1,2,3\n5,0,2", "0-1 0-5 1-2"),
        ("0 1 2,5\n1 2 3,5", "0-1 1-2"),
        ("1|2|-1\n2|3|0", "1-2 2-3"),
        ("Site 1,Site 2\nSite 2,Site 3", "Site 1-Site 2 Site 2-Site 3"),
        ('"New York" Boston 10G 5ms\nBoston Albany 2x1G', "Albany-Boston:2000 Boston-New York:10000@5"),
        ("A -> B 10G\nB -> A 1G", "A-B:10000/1000"),
        ("A->B\nB->C", "A-B B-C"),
        ("A B {'bw': np.float64(2.5), 'weight': 3}\nB C {}", "A-B:2.5 B-C"),
        ("A: B C\nB: A\nC: A", "A-B A-C"),
        ("0 1 2 3\n1 2\n2\n3", "0-1 0-2 0-3 1-2"),
        ("S 7\n7 T", "7-S 7-T"),
        ("from       to        speed\nNew York   Boston    10 Gbps", "Boston-New York:10000"),
        ("from to capacity (Gbps) cost\nA B 1 7", "A-B:1000"),
        ("from  to  capacity  delay\nA     B             7\nB     C   5", "A-B@7 B-C:5"),
        ("| from | to | bw |\n|---|---|---|\n| A | B | 5 |", "A-B:5"),
        ("A end,Z end,Port speed\nx,y,10GE\ny,z,OC-48", "x-y:10000 y-z:2488.32"),
        ("Local Device,Local Port,Remote Device,Remote Port\nx,e0,y,e1", "x-y"),
        ("Site A,Router A,Site B,Router B\nOslo,r1,Bern,r2", "r1-r2"),
        ("source,target,cost,metric,weight,length,rtt\nA,B,1,2,3,4,5", "A-B@0.02"),
        ("source,target,capacity,unit\nA,B,2,Gbps\nB,C,50,Mbit/s", "A-B:2000 B-C:50"),
        ("source,target,capacity,unit\nA,B,2,Sales", "A-B:2"),
        ("source,target,delay,delay unit,CapacityGbps\nA,B,500,us,1", "A-B:1000@0.5"),
        ("source,target,delay_s\nA,B,0.002", "A-B@2"),
        ("source,target,Gbps\nA,B,2", "A-B:2000"),
        ("source,target,capacity,delay\n,,Gbps,us\nA,B,2,500", "A-B:2000@0.5"),
        ("Capacities in Gbit/s\nsource,target,capacity\nA,B,2", "A-B:2000"),
        ("Links in our 100 Gbps ring\nsource,target,capacity\nA,B,2", "A-B:2"),
        ("source;target;capacity\nA;B;2 × 2,5G\nB;C;10G x 4\nC;D;3*100", "A-B:5000 B-C:40000 C-D:300"),
        ("source,target,capacity\uff08Gbps\uff09\n,,-\nA,B,\uff11\uff0e5", "A-B:1500"),
        ("Links:\nsource,target\nA,B", "A-B"),
        ("```csv\nsource,target\nA,B\n```\n", "A-B"),
        ("time,source,target,bw\n0,A,B,5\n1,A,B,6", "A-B:5"),
        ("date,source,target,bw\n2020,A,B,5\n2021,A,B,6", "A-B:11"),
    ],
)
def test_lists(read_saved, text, expected):
    assert links(read_saved(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",A,B,C\nA,0,1,0\nB,1,0,1\nC,0,1,0", "A-B B-C"),
        ("node;A;B;C\nC;;x;\nA;;x;\nB;x;;x", "A-B B-C"),
        ("   A B C\nA  0 1 0\nB  1 0 1\nC  0 1 0", "A-B B-C"),
        ("A,B,C\n0,1,0\n1,0,1\n0,1,0", "A-B B-C"),
        ("A 0 1 0\nB 1 0 1\nC 0 1 0", "A-B B-C"),
        (",A,B,C,Total\nA,0,1,0,1\nB,1,0,1,2\nC,0,1,0,1\nTotal,1,2,1,4", "A-B B-C"),
        (",A,B,Remarks\nA,0,1,new\nB,1,0", "A-B"),
        (",A,B,C\nA,,7,\nB,,,9\nC,,,", "A-B B-C"),
        (",0,1,2\n0,0.0,1.0,0.0\n1,1.0,0.0,1.0\n2,0.0,1.0,0.0", "0-1 1-2"),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0", "0-1 1-2"),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0", "1-2 2-3"),
        ("3\n0 1 0\n1 0 1\n0 1 0", "0-1 1-2"),
        ("1 1 0\n1 1 1\n0 1 1", "0-1 1-2"),
        ("0\n1 0\n0 1 0", "0-1 1-2"),
        ("0 5 inf\n5 0 2\ninf 2 0", "0-1 1-2"),
        ("0.0e+00 1.0e+00 0.0e+00\n1.0e+00 0.0e+00 1.0e+00\n0.0e+00 1.0e+00 0.0e+00", "0-1 1-2"),
        ("[[0, 1, 0], [1, 0, 1], [0, 1, 0]]", "0-1 1-2"),
        ("Gbps,A,B,C\nA,0,1,0\nB,2,0,4\nC,0,4,0", "A-B:1000/2000 B-C:4000"),
        ("Delay (ms)\n,A,B\nA,0,7\nB,7,0", "A-B@7"),
        ("capacity,A,B\nA,0,7\nB,7,0", "A-B:7"),
        (",A,B\nA,-,10G\nB,10G,-", "A-B:10000"),
    ],
)
def test_adjacency_matrices(read_saved, text, expected):
    assert links(read_saved(text)) == expected


@pytest.mark.parametrize(
    ("rows", "format", "expected", "note"),
    [
        ("A,B,10\nB,A,20\nB,C,5\nC,B,5", None, "A-B:10/20 B-C:5", "--format links"),
        ("A,B,10\nB,A,20\nB,C,5\nC,B,5", "links", "A-B:30 B-C:10", "parallel"),
        ("A,B,1\nB,A,1\nA,B,1\nB,A,1", None, "A-B:2", "parallel arcs"),
        ("A,B,1\nB,A,1\nB,C,2\nC,B,2\nC,A,3", None, "A-B:1 A-C:3 B-C:2", "one direction only"),
        ("A,B,1\nB,A,1\nB,C,2\nC,A,3", None, "A-B:2 A-C:3 B-C:2", "--format arcs"),
        ("A,B,1\nB,A,1\nB,C,2\nC,A,3", "csv,arcs", "A-B:1 A-C:3 B-C:2", "one direction only"),
    ],
)
def test_rows_for_each_direction(read_saved, rows, format, expected, note):
    network = read_saved(f"source,target,capacity\n{rows}", format=format)
    assert links(network) == expected
    assert note in notes(network)


def test_listing_the_way_back_changes_no_order(read_saved):
    assert read_saved("from,to\nB,A\nC,B\nB,C\nA,B").links == read_saved("from,to\nB,A\nC,B").links


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        ("A B 100 12\nB C 40 9", "edge-list", "trancas"),
        ("A B 100 12 3 50\nB C 40 9 1 50", "edge-list", "trancas"),
        ("A B 0 4.7\nB C 0 0 0 1\nC A 0 0 0 1", "trancas", "edge-list"),
        ("A,B\nB,C", "edge-list", "csv"),
        ("a,b\nx,y", "csv", "edge-list"),
        ("3 2\n2 1\n1 3", "counted-list", "edge-list"),
        ("0 1 100 5 2 3\n0 2 100 5 1 9", "bonnmotion", "edge-list"),
        ("0 1\n1 0", "matrix", "edge-list"),
    ],
)
def test_a_file_that_can_be_read_in_two_ways_names_both(read_saved, text, taken, other):
    network, chosen = read_saved(text), read_saved(text, format=other)
    assert (network.format, chosen.format) == (taken, other)
    assert f"(--format {taken})" in notes(network)
    assert f"use --format {other}" in notes(network)
    assert "use --format " + other not in notes(chosen)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Quelle,Ziel\nOslo,Bern\nBern,Riga", "line 1: found no header.*--format edge-list"),
        ("Knoten1,Knoten2\nr1,r2\nr2,r3", "line 1: found no header"),
        ("source,trget\nr1,r2", "line 1: found no header"),
        ("(1,2)\n(2,3)", "line 1: found no header"),
        ("Dear all, here is our network", "line 1: found no header"),
        ("r1 eth0 r2 eth1", "line 1: found no header"),
        ("Oslo Bern\nNew York Oslo", "line 2: .*quote a name"),
        ("4 5\n0 1 3\n1 2 3", "line 1: this line announces 5 links, but the file lists 2"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1", "looks like a matrix, but it has 3 rows of 4"),
        (",A,B,C\nA,0,1,0\nB,1,0,1", "line 1: the matrix is not square: there is no row for 'C'"),
        (",A,B,C\nA,0,1,0\nB,1,0,1\nD,0,1,0", "line 4: 'D' has a row but no column"),
        ("source,target,capacity (MByte/s)\nA,B,1", "counts bytes"),
        ("source,target,capacity,capacity unit\nA,B,1,lanes", "line 2: unknown unit of rate 'lanes'"),
        ("A B {'bw': }", "line 1: expected attributes"),
        ("a Oslo Bern 10\nT 100", "only traffic"),
    ],
)
def test_what_is_doubtful_is_refused(read_saved, text, message):
    with pytest.raises(InputError, match=message):
        read_saved(text)


def test_rocketfuel(read_saved):
    text = "Oslo,+Norway1 Bern2 7\nBern2 Oslo,+Norway1 7"
    assert links(read_saved(text, "weights.intra")) == links(read_saved(text)) == "Bern2-Oslo,+Norway1"
    assert links(read_saved(text, "latencies.intra")) == "Bern2-Oslo,+Norway1@7"
    text = "1 @Oslo,+Norway + bb (2) &1 -> <2> <3> {-9} =r1.example r0\n2 @Bern (1) -> <1> =r2.example r0\n-9 =far r1"
    assert links(read_saved(text)) == "1-2 1-3"


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_weighted_edgelist, nx.write_adjlist])
def test_what_networkx_writes(tmp_path, write, seed):
    graph = nx.connected_watts_strogatz_graph(5 + seed, 3 + seed % 2, 0.5, seed=seed)
    nx.set_edge_attributes(graph, seed + 1, "weight")
    write(graph, tmp_path / "graph")
    assert links(read_network(str(tmp_path / "graph"))) == links(from_networkx(graph))


@pytest.mark.parametrize(
    "text", ["No. from to km\n1 a b 10\n2 b c 20", "from to kind owner\na b fibre us\nb c air them"]
)
def test_a_regular_table_is_no_prose(read_saved, text):
    assert read_saved(text).pairs == (("a", "b"), ("b", "c"))
