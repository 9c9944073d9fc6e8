import gzip
import re
import tarfile
from pathlib import Path

import numpy as np
import pytest
import rdkit
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem

import fastsil as fs
from fastsil.batch.disk import reading_revision
from fastsil.readers.graphs._swc import read_rows

FORK = "# a fork\n1 1 1 1 1 2 -1\n2 3 4 5 1 1 1\n3 3 1 1 8 1 2\n4 3 7 9 1 1 2\n"
ETHANOL = Chem.MolFromSmiles("CCO")
V2000, V3000 = Chem.MolToMolBlock(ETHANOL), Chem.MolToV3KMolBlock(ETHANOL)


def read(folder, name, contents):
    path = folder / name
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return fs.read_graph(path)


def test_microglia_give_the_check_values(shared_data, tmp_path):
    with tarfile.open(shared_data / "microglia.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    expected = {"3xSaline": 14.33945, "1xKXA": 13.77869, "2xKXA": 11.51546, "3xKXA": 10.84211}
    files = list(tmp_path.rglob("*.swc"))
    (empty,) = [path for path in files if path.stat().st_size < 10]
    with pytest.raises(ValueError, match=f"{empty.name}: it is empty"):
        fs.read_graph(empty)
    for arm, mean in expected.items():
        cells = [path for path in files if arm in path.parts and path != empty]
        curves = fs.compute_curves(cells, fs.GraphSublevel(0, superlevel=True), fs.Betti(), [20])
        assert curves.values.mean() == pytest.approx(mean, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("a.swc", FORK),
        ("a.SWC", FORK.rstrip()),
        ("a.txt", FORK),
        ("a.swc", FORK.replace("\n", "\r\n")),
        ("a.swc", FORK.replace("\n", "\r")),
        ("a.swc", FORK.replace(" ", "\t").replace("\n", " # µm\n\n")),
        ("a.swc", "n,type,x,y,z,radius,parent\n" + FORK.replace(" ", ",")),
        ("a.swc", FORK.encode("utf-16")),
        ("a.swc", FORK.encode("utf-8-sig")),
        ("a.swc", FORK.replace(" 2 -1", " NA 0")),
        ("a.swc", FORK.replace("4 5 1 1 1", "+4. .5e1 1.000000000000000000 1 1.0")),
        ("a.eswc", FORK.replace("\n", " 0 axon\n")),
        ("a.swc.gz", gzip.compress(FORK.encode(), mtime=0)),
    ],
    ids=range(13),
)
def test_dialects_of_swc(tmp_path, name, contents):
    points = [(1, 1, 1), (4, 5, 1), (1, 1, 8), (7, 9, 1)]
    expected = fs.Graph([0, 5, 7, 10], [(0, 1), (1, 2), (1, 3)], coordinates=points)
    assert read(tmp_path, name, contents) == expected


@given(st.floats(-1e18, 1e18), st.sampled_from(["{!r}", "{:.3f}", "{:.14f}", "{:.0f}", "{:e}"]))
def test_numbers_round_as_in_python(number, form):
    field = form.format(number)
    assert read_rows(f"1 1 {field} 0 0 0 -1".encode())[0][0, 2] == float(field)


@pytest.mark.parametrize("step", [1, 7])
def test_nodes_in_any_order(tmp_path, step):
    rng = np.random.default_rng(step)
    points, order = rng.normal(size=(200, 3)), rng.permutation(200)
    parents = [-1, *(rng.integers(node) for node in range(1, 200))]
    rows = [[node * step, 0, *points[node], 1, parents[node] * step] for node in order]
    np.savetxt(tmp_path / "a.swc", rows)
    graph = fs.read_graph(tmp_path / "a.swc")
    np.testing.assert_allclose(graph.node_values, np.linalg.norm(points - points[0], axis=1)[order])
    assert sorted(np.sort(order[graph.edges]).tolist()) == sorted(
        [parents[node], node] for node in range(1, 200)
    )


@pytest.mark.parametrize(
    "soma",
    [
        "",
        "2 1 0 5 0 5 1\n3 1 0 -5 0 5 1\n",
        "2 1 3 3 0 0 1\n3 1 0 6 0 0 2\n4 1 -3 3 0 0 3\n5 1 -1 1 0 0 4\n",
    ],
    ids=["a point", "three points", "an outline"],
)
def test_a_soma_makes_no_branch(tmp_path, soma):
    graph = read(tmp_path, "a.swc", f"1 1 0 0 0 5 -1\n{soma}8 3 8 0 0 1 1\n9 3 20 0 0 1 8\n")
    assert fs.GraphSublevel(0, superlevel=True).diagrams(graph)[0].tolist() == [[20, -np.inf]]
    assert reading_revision(tmp_path / "a.swc", fs.GraphSublevel()) == bool(soma)


def test_a_tracing_that_is_all_soma_keeps_its_branches(tmp_path):
    with pytest.warns(UserWarning, match="every point"):
        graph = read(tmp_path, "a.swc", re.sub(r"(?m)^(\d) 3", r"\1 1", FORK))
    assert graph.node_values.tolist() == [0, 5, 7, 10]


def test_doubtful_roots_are_told(tmp_path):
    with pytest.warns(UserWarning, match="a.swc: .*several roots"):
        graph = read(tmp_path, "a.swc", FORK + "5 3 9 9 9 1 -1\n6 3 9 9 7 1 5")
    assert graph.node_values.tolist() == [0, 5, 7, 10, 0, 2]
    with pytest.warns(UserWarning, match="soma"):
        read(tmp_path, "a.swc", "1 3 0 0 0 1 -1\n2 1 1 0 0 1 1")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5 3 1 1", "4 fields"),
        ("5 3 1 1 1 1 4 6 3 1 1 1 1 5", "14 fields"),
        ("5 3 1,5 1 1 1 4", "8 fields"),
        ("5 3 1 x 1 1 4", "'x' is not a number"),
        ("5 3 1 1.2.3 1 1 4", "not a number"),
        ("5 3 1 - 1 1 4", "not a number"),
        ("\0\0\0", "not a number"),
        ("5 3 1 nan 1 1 4", "not a position"),
        ("5.5 3 1 1 1 1 4", "whole"),
        ("5 3 1 1 1 1 inf", "whole"),
        ("3 3 1 1 1 1 4", "node 3 is listed twice"),
        ("5 3 1 1 1 1 9", "9, is not in the file"),
        ("8 3 1 1 1 1 6", "6, is not in the file"),
        ("5 3 1 1 1 1 5", "circle"),
        ("5 3 1 1 1 1 6\n6 3 1 1 1 1 5", "circle"),
    ],
)
def test_damaged_swc_names_its_line(tmp_path, row, message):
    with pytest.raises(ValueError, match=f"a.swc: line 6: .*{message}"):
        read(tmp_path, "a.swc", FORK + row)


@pytest.mark.parametrize(
    ("name", "contents"), [("a.swc", ""), ("a.swc", "#\n"), ("a.mol", ""), ("a.sdf", "\n\n")]
)
def test_empty_files(tmp_path, name, contents):
    with pytest.raises(ValueError, match=f"{name}: it is empty.*line 1"):
        read(tmp_path, name, contents)


def test_other_formats_are_named(tmp_path):
    with pytest.raises(ValueError, match=r"a\.graphml: .*from_networkx"):
        read(tmp_path, "a.graphml", "<graphml/>")


@pytest.mark.parametrize(
    "source", ["Data/NCI/first_200.props.sdf", "Contrib/PBF/testData/egfr.sdf"]
)
def test_molecules_equal_rdkits(tmp_path, source):
    records = (Path(rdkit.__file__).parent / source).read_text().split("$$$$\n")
    for record in records[:60]:
        molecule = Chem.MolFromMolBlock(record, removeHs=False)
        expected = fs.Graph.from_rdkit(molecule)
        assert read(tmp_path, "a.sdf", record + "$$$$\n") == expected
        assert read(tmp_path, "a", Chem.MolToV3KMolBlock(molecule)) == expected


def test_every_element(tmp_path):
    molecule = Chem.RWMol()
    for number in range(119):
        molecule.AddAtom(Chem.Atom(number))
    molecule.UpdatePropertyCache(strict=False)
    graph = read(tmp_path, "a.mol", Chem.MolToMolBlock(molecule))
    assert graph.node_values.tolist() == list(range(119))


def test_continued_lines(tmp_path):
    continued = V3000.replace("2 C ", "2 -\nM  V30 C ")
    assert read(tmp_path, "a.mol", continued) == read(tmp_path, "b.mol", V3000)


@pytest.mark.parametrize("block", [V2000, V3000], ids=["V2000", "V3000"])
def test_a_molfile_cut_anywhere_is_refused(tmp_path, block):
    for length in range(len(block.rstrip())):
        with pytest.raises(ValueError, match=r"a\.mol: .*line \d"):
            read(tmp_path, "a.mol", block[:length])


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (V2000.replace(" O ", " Zz"), "line 7: 'Zz'"),
        (V2000.replace("  2  3  1", "  2  4  1"), r"line 9: the bond \(2, 4\)"),
        (V2000.replace("  3  2  0", "  3  1  0"), "line 9: there are more bonds"),
        (V2000.replace("  3  2  0", "  4  2  0"), "line 8: an atom"),
        (V2000.replace("  3  2  0", "  2  2  0"), "line 7: a bond"),
        (V3000.replace("COUNTS 3", "COUNTS 2"), "line 10: END ATOM"),
        (V3000.replace("3 O", "2 O"), "line 10: atom 2 is listed twice"),
        (f"{V2000}$$$$\n{V2000}$$$$\n", "line 13: a second molecule"),
        (V2000 * 2, "line 20: a second molecule"),
    ],
    ids=range(9),
)
def test_damaged_molfile_names_its_line(tmp_path, block, message):
    with pytest.raises(ValueError, match=f"a.sdf: {message}"):
        read(tmp_path, "a.sdf", block)
