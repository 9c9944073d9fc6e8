import gzip
import io

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import squareform

import fastsil as fs
from fastsil.readers.points import points

POINTS = np.array([[0.5, -1.25], [2.0, 30.5], [1e-3, 4.0]])
PLAIN = "x,y\n0.5,-1.25\n2,30.5\n0.001,4\n"
SAME = {
    "plain": PLAIN,
    "no header": PLAIN[4:],
    "Windows": PLAIN.replace("\n", "\r\n"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "  "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "title and gaps": "Nuclei, slide A\n\n" + PLAIN.replace("\n", "\n,\n"),
    "quotes": '"x","y"\n"0.5","-1.25"\n"2","30.5"\n"1E-3","4"',
    "minus sign": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "other columns": "kind, Y (µm),X (µm)\na,-1.25,0.5\nb,30.5,2\nc,4,0.001",
    "R": '"x" "y"\n"1" 0.5 -1.25\n"2" 2 30.5\n"3" 0.001 4',
    "pandas": pd.DataFrame(POINTS).to_csv(),
    "QuPath": "Area,Centroid X µm,Centroid Y µm\n9,0.5,-1.25\n7,2,30.5\n8,0.001,4",
    "ImageJ": " ,Max,YM,XM\n1,9,-1.25,0.5\n2,7,30.5,2\n3,8,4,0.001",
    "suffixes": "x_um,y_um,area\n0.5,-1.25,9\n2,30.5,7\n0.001,4,8",
    "plain before others": "BX,BY,X,Y\n0,0,0.5,-1.25\n1,1,2,30.5\n0,3,0.001,4",
    "scikit-image": "label,centroid-0,centroid-1\n4,0.5,-1.25\n7,2,30.5\n9,0.001,4",
    "identifier": "Cell ID,east,north\n4,0.5,-1.25\n7,2,30.5\n9,0.001,4",
    "row of units": "x,y,area\nmm,mm,mm2\n0.5,-1.25,9\n2,30.5,7\n0.001,4,8",
    "savetxt": "# x y\n" + PLAIN[4:].replace(",", " "),
    "MATLAB": "% id,east,north\n4,0.5,-1.25\n7,2,30.5\n9,0.001,4",
    "identifier behind slashes": "//ID,a,b\n4,0.5,-1.25\n7,2,30.5\n9,0.001,4",
    "savetxt below a title": "Nuclei\n#x,y\n" + PLAIN[4:],
}
# Version 0.1.0 read these, and took an area, a count or a total for geometry.
CORRECTED = {
    "regionprops": "label,area,centroid-0,centroid-1\n4,9,0.5,-1.25\n7,7,2,30.5\n9,8,0.001,4",
    "napari": "index,axis-0,axis-1,size\n0,0.5,-1.25,9\n1,2,30.5,9\n2,0.001,4,9",
    "CloudCompare": "//X Y Intensity\n0.5 -1.25 9\n2 30.5 7\n0.001 4 8",
    "commented": "# area x y\n9 0.5 -1.25\n7 2 30.5\n8 0.001 4",
    "commented identifier": "# id a b\n4 0.5 -1.25\n7 2 30.5\n9 0.001 4",
    "point in a comment": "area;x;y\n9;0.5;-1.25\n7;2;30.5\n//;1;2\n8;0.001;4",
    "invisible mark": "x\u200b,y,area\n0.5,-1.25,9\n2,30.5,7\n0.001,4,8",
    "count and width": "3 2\n0.5 -1.25\n2.0 30.5\n0.001 4",
    "summary": " ,X,Y\n1,0.5,-1.25\n2,2,30.5\n3,0.001,4\nMean,0.8,11.1\nSD,1,17",
}
REFUSED_BEFORE = {
    "count": "3\n" + PLAIN[4:],
    "count above header": "3\n" + PLAIN,
    "count below comment": "//X,Y\n3\n" + PLAIN[4:],
    "metadata": "Pixel size,0.65\nObjective,20\n" + PLAIN,
    "dashes for units": PLAIN.replace("y\n", "y\n-,-\n"),
    "note": 'x,y,note\n0.5,-1.25,"one, two\nthree"\n2,30.5,\n0.001,4,"a ""b"""',
    "TrackMate": "ID,POSITION_X,POSITION_Y\nSpot ID,X,Y\nSpot ID,X,Y\n,(micron),(micron)\n"
    "1,0.5,-1.25\n2,2,30.5\n3,0.001,4",
    "CellProfiler": "ImageNumber,AreaShape_Center_X,AreaShape_Center_Y,Location_Center_X,"
    "Location_Center_Y\n1,0,0,0.5,-1.25\n1,2,30,2,30.5\n1,0,4,0.001,4",
}
FORMS = SAME | CORRECTED | REFUSED_BEFORE


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_every_spelling_gives_the_same_points(tmp_path, form, encoding, recwarn):
    (tmp_path / "a.csv").write_bytes(FORMS[form].encode(encoding))
    np.testing.assert_array_equal(fs.read_points(tmp_path / "a.csv"), POINTS, strict=True)
    assert len(recwarn) == (form == "summary")


def test_npy_and_a_cloud_with_no_points(tmp_path):
    np.save(tmp_path / "a.npy", np.int16([[1, 2, 3]]))
    assert fs.read_points(tmp_path / "a.npy").tolist() == [[1, 2, 3]]
    (tmp_path / "a.csv").write_text("x,y\n")
    assert fs.read_points(tmp_path / "a.csv").shape == (0, 2)
    np.save(tmp_path / "a.npy", np.zeros(4))
    with pytest.raises(ValueError, match=r"shape \(4,\)"):
        fs.read_points(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n1,2\n3,\n", "line 3, column 2 is empty"),
        ("x,y\n1,oops\n3,4\n", "line 2, column 2 has 'oops'"),
        ("x,y\n1,2\n3,inf\n", "line 3, column 2"),
        ("1,2\n3,nan\n", "line 2, column 2"),
        ("x,y\n1,5,2,5\n", "more cells than the header"),
        ("x;y\n1,234;2\n", "decimals or thousands"),
        ("source,target\na,b\nb,c\n", "no numbers.*fs.Graph"),
        ("0,1\n0.5,0.25\n", "a header or a point"),
        *(
            (f"# a comment\nx,y\n1,2\n{error},4\n", "line 4, column 1")
            for error in ("#DIV/0!", "#N/A", "#NAME?", "#NV", "####")
        ),
        ("x,y\n1,2\n3,1e999\n", "line 3, column 2 is too large"),
        ("xmin,ymin,xmax,ymax\n1,2,3,4\n", "could be .*xmin.* or .*xmax"),
        ("tree,lon,lat\n" + "".join(f"{n},0.5,2\n" for n in range(1, 9)), "counts the rows"),
        ("x,y,x\n1,2,3\n", "twice"),
        ("cell,type,x,y\nc1,T,,3\nc2,T,1,2\n", "line 2, column 3 is empty"),
        ("cell,type,x,y\nc1,T,,\nc2,T,1,2\n", "line 2, column 3 is empty"),
        ("cell,type,x,y\nc1,T,#N/A,#N/A\nc2,T,1,2\n", "line 2, column 3 has"),
        ("id,east,north\nc1,,3\nc2,1,2\n", "line 2, column 2 is empty"),
        (",,3\n1,2,3\n", "line 1, column 1 is empty"),
        ("id type x y area\n1 T 2 3 9\n2 4 5 9\n", "line 3 lacks a cell"),
        ('x,y,note\n1,2,"a\n3,oops,5,b"\n', "line 2"),
        ("ImageNumber,x,y\n1,0,0\n2,1,1\n", "'ImageNumber' has 2 values.*--points"),
        ("east,north,Area (px)\n1,2,3\n", "'Area \\(px\\)' does not look like an axis"),
        ("x,y\n0.5,1,2\n1.5,3,4\n", "line 2 has more cells"),
        ("x,y\num,-\n1,2\n", "line 2, column 1"),
        ("5\n1 2\n3 4\n", "promises 5 points, but 2"),
    ],
)
def test_doubt_is_an_error_that_names_the_place(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=rf"a\.csv.*{message}"):
        fs.read_points(tmp_path / "a.csv")


@pytest.mark.filterwarnings("ignore:.*every column is an axis")
@pytest.mark.parametrize("header", ["grid,b,c", "x1,x2,x3", "pos.x,pos.y,pos.z", "PC1,PC2,PC3"])
def test_no_coordinate_is_taken_for_something_else(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\n1,2,3\n2,5,6")
    assert fs.read_points(tmp_path / "a.csv").tolist() == [[1, 2, 3], [2, 5, 6]]


@pytest.mark.parametrize("form", [*CORRECTED, "plain", "Windows"])
def test_no_store_answers_for_a_corrected_reading(tmp_path, form):
    (tmp_path / "a.csv").write_text(FORMS[form], encoding="utf-8")
    assert points.revision(tmp_path / "a.csv") == 2 * (form in CORRECTED)


def test_a_remark_is_no_header():
    text = "# index of refraction\n0.5 1 2\n1.5 3 4"
    assert fs.read_points(io.StringIO(text)).tolist() == [[0.5, 1, 2], [1.5, 3, 4]]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a,b,c\n1,2,3", "every column is an axis"),
        ("x [um],y [um],z [nm]\n1,2,3", "different units"),
        ("frame,x,y\n1,0,0\n1,1,1\n2,0,1", "different 'frame' were pooled"),
        ("".join(f"{n} 0.5 2\n" for n in range(9)), "counts the rows"),
        ("x,y\n" + "0.5,2\n" * 10 + "5,20", "sum of the others"),
        ("x_um,y_um,z\n1,2,3\n4,5,6", "'z' is headed unlike x and y"),
        ("x,y,Z_nm\n1,2,3\n4,5,6", "'Z_nm' is headed unlike x and y"),
        ("x,y\nsome,words\n1,2", "taken for units"),
    ],
)
def test_what_was_assumed_is_said(text, note):
    with pytest.warns(UserWarning, match=note):
        fs.read_points(io.StringIO(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x,y\n"1,200.5","2,000"', [[1200.5, 2000]]),
        ("x;y\n1.200,5;2.000", [[1200.5, 2000]]),
        ("x;y\n1 200,5;2", [[1200.5, 2]]),
        ("My cells\n0.5 1 2", [[0.5, 1, 2]]),
        ("2,2\n0,0\n1,1", [[2, 2], [0, 0], [1, 1]]),
        ("kind,x,y\nmax,1,2\nmin,3,4\nmax,5,6", [[1, 2], [3, 4], [5, 6]]),
    ],
)
def test_thousands_titles_and_points_that_look_like_neither(text, expected):
    assert fs.read_points(io.StringIO(text)).tolist() == expected


def test_columns_by_name_or_place(tmp_path):
    text = "id,East (mm),North (mm),x,y\n1,2,3,4,5"
    for columns in (["north", "East (mm)"], [2, 1], np.array([-3, -4])):
        assert fs.read_points(io.StringIO(text), columns).tolist() == [[3, 2]]
        names, scale = fs.inspect_points(io.StringIO(text), columns)
        assert (names, scale) == (("North (mm)", "East (mm)"), "x, y in mm")
    np.save(tmp_path / "a.npy", [[1, 2, 3]])
    assert fs.read_points(tmp_path / "a.npy", [0, 2]).tolist() == [[1, 3]]
    assert fs.read_points(io.StringIO("1 2 3"), ["2", "3"]).tolist() == [[2, 3]]
    for columns, message in [
        (["x", "z"], "no column 'z'"),
        ([9], "no column 9"),
        ([3, "x"], "twice"),
    ]:
        with pytest.raises(ValueError, match=message):
            fs.read_points(io.StringIO(text), columns)
    for columns in ("xy", [], [0.5], 2):
        with pytest.raises(TypeError, match="columns must list"):
            fs.read_points(io.StringIO(text), columns)


def test_other_formats(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(PLAIN.encode()))
    pd.DataFrame(POINTS, columns=["x", "y"]).to_excel(tmp_path / "a.xlsx")
    (tmp_path / "a.swc").write_text("1 1 .5 -1.25 0 1 -1\n2 3 2 30.5 0 1 1\n3 3 .001 4 0 1 2\n")
    (tmp_path / "a.xyz").write_text("3\n\nC .5 -1.25 0\nO 2 30.5 0\nH .001 4 0\n")
    for name, scale in [
        ("csv.gz", "x, y"),
        ("xlsx", "x, y"),
        ("swc", "x, y, z"),
        ("xyz", "x, y, z in Å"),
    ]:
        np.testing.assert_array_equal(fs.read_points(tmp_path / f"a.{name}", ["x", "y"]), POINTS)
        assert fs.inspect_points(tmp_path / f"a.{name}")[1] == scale


@pytest.mark.parametrize(
    ("first", "second"),
    [("x,y\n0,1", "x,y,z\n0,1,2"), ("x [um],y [um]\n0,1", "x_nm,y_nm\n0,1")],
)
def test_a_batch_refuses_mixed_axes_or_units(tmp_path, first, second):
    (tmp_path / "a.csv").write_text(first)
    (tmp_path / "b.csv").write_text(second)
    with pytest.raises(ValueError, match=r"(?s)a\.csv.*b\.csv"):
        fs.compute_curves([tmp_path / "a.csv", tmp_path / "b.csv"], fs.Alpha(), fs.Betti(), [0, 1])


def read(tmp_path, text, name="a.txt"):
    (tmp_path / name).write_text(text)
    reading = points.read(tmp_path / name)
    return reading.outcome.tolist(), [note.code for note in reading.notes]


@pytest.mark.parametrize("rest", ["255 0 0", "-1200 255 0 0", "0.5", "0.6 0.0 0.8"])
@pytest.mark.parametrize(("name", "count"), [("a.xyz", ""), ("a.PTS", "2\n"), ("a.xyz.gz", "")])
def test_a_scan_has_three_axes_whatever_follows(tmp_path, name, count, rest):
    found = read(tmp_path, f"{count}0.1 0.2 0.3 {rest}\n1.5 2 3 {rest}\n", name)
    assert found == ([[0.1, 0.2, 0.3], [1.5, 2, 3]], ["first_three_columns"])


@pytest.mark.parametrize(
    ("name", "text", "codes"),
    [
        ("a.txt", "0.1 0.2 0.3 255 0 0\n1.5 2 3 0 9 0", ["whole_number_axes"]),
        ("a.xyz", "6 0.1 0.2 0.3\n8 1.5 2 3", ["whole_number_axes"]),
        ("a.txt", "0 0 0 255 0 0\n1 0 0 0 255 0", ["whole_number_axes"]),
        ("a.txt", "0.1 0.2 0.3 0.4\n1.5 2 3 4", []),
        ("a.csv", "source,target\n1,2\n2,3", ["edge_list"]),
        ("a.csv", "From,To,Weight\n1,2,0.5\n2,3,1", ["edge_list"]),
        ("a.csv", "node_1,node_2\n1,2\n2,3", ["edge_list"]),
        ("a.csv", "source_id,target_id\n1,2\n2,3", ["edge_list"]),
        ("a.txt", "# label one voxels\n4 7.5 2\n5 7 2", ["first_column_left_out"]),
        ("a.csv", "u,v\n1,2\n2,3", []),
        ("a.csv", "Metadata_Site,x,y\n1,0,0\n1,1,1\n2,0,1", ["pooled_points"]),
    ],
)
def test_columns_that_may_be_no_axes_are_pointed_out(tmp_path, name, text, codes):
    assert read(tmp_path, text, name)[1] == codes


@pytest.mark.parametrize(
    "remark", ["# label one voxels", "% index finger voxels", "# x y positions", "# id of voxels"]
)
def test_a_remark_above_whole_numbers_is_no_header(tmp_path, remark):
    found = read(tmp_path, f"{remark}\n4 7 2\n5 7 2\n9 1 3")
    assert found == ([[4, 7, 2], [5, 7, 2], [9, 1, 3]], [])


@pytest.mark.parametrize(
    "text",
    [
        "0,3,4\n3,0,5\n4,5,0",
        "name,a,b,c\na,0,3,4\nb,3,0,5\nc,4,5,0",
        ",1,2,3\n1,0,3,4\n2,3,0,5\n3,4,5,0",
        "id;x;y;z\nx;0;3,0;4\ny;3;0;5\nz;4;5;0",
        '"7" "8" "9"\n"7" 0 3 4\n"8" 3 0 5\n"9" 4 5 0',
        "0\n3,0\n4,5,0",
        "a,b,c\n0\n3,0\n4,5,0",
        "0,,\n3,0,\n4,5,0",
        "\n3.0,\n4.0,5.0,\n",
        "3\n4 5",
        "0 3 4\n0 5\n0",
        "3,4\n5",
        "0,3,4\n,0,5\n,,0",
        ",a,b,c\na,0,,\nb,3,0,\nc,4,5,0",
        ",a,b,c\na,,,\nb,3,,\nc,4,5,",
        ",a,b,c\na,0,3,4\nb,,0,5\nc,,,0",
    ],
)
def test_distances_give_the_whole_matrix(tmp_path, text):
    found = read(tmp_path, text)
    assert found == ([[0, 3, 4], [3, 0, 5], [4, 5, 0]], ["count_or_distance"] * (text == "3\n4 5"))


@pytest.mark.parametrize("diagonal", [0, 1])
@pytest.mark.parametrize("size", [4, 5, 30])
@pytest.mark.parametrize("delimiter", ",\t ")
def test_triangles_of_any_size(tmp_path, size, diagonal, delimiter):
    matrix = squareform(np.arange(1, size * (size - 1) // 2 + 1)).tolist()
    lower = [row[: at + diagonal] for at, row in enumerate(matrix)]
    for rows in lower, [row[at + 1 - diagonal :] for at, row in enumerate(matrix)]:
        text = "\n".join(delimiter.join(map(str, row)) for row in rows)
        assert read(tmp_path, text) == (matrix, [])


@pytest.mark.filterwarnings("error")
def test_matrices_of_distances_may_differ_in_size(tmp_path):
    (tmp_path / "a.csv").write_text("3\n4,5")
    (tmp_path / "b.csv").write_text("1\n2,2\n3,3,2")
    paths, rips = sorted(tmp_path.iterdir()), fs.Rips(0, precomputed=True)
    assert fs.compute_curves(paths, rips, fs.Betti(), [0]).values.ravel().tolist() == [3, 4]


@pytest.mark.parametrize("word", ["inf", "Inf", "Infinity"])
@pytest.mark.parametrize(
    "text",
    [
        "0,inf,inf\ninf,0,5\ninf,5,0",
        "0.0e+00 inf inf\ninf 0.0e+00 5.0e+00\ninf 5.0e+00 0.0e+00",
        "a;b;c\n0;inf;inf\ninf;0;5,0\ninf;5;0",
        ",a,b,c\na,0,inf,inf\nb,inf,0,5\nc,inf,5,0",
        "0\ninf,0\ninf,5,0",
        "inf,inf\n5",
    ],
)
def test_points_may_never_be_joined(tmp_path, text, word):
    matrix = [[0, np.inf, np.inf], [np.inf, 0, 5], [np.inf, 5, 0]]
    assert read(tmp_path, text.replace("inf", word)) == (matrix, [])
    with pytest.raises(ValueError, match="line"):
        read(tmp_path, text.replace("inf", "-" + word))


def test_what_only_resembles_a_matrix(tmp_path):
    with pytest.raises(ValueError, match="triangle of distances is damaged"):
        read(tmp_path, "0\n3,0\n4,5,0\n1,2")
    assert read(tmp_path, "0,1,2\n1,0,3\n2,3,0")[0] == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    assert read(tmp_path, "1\n4,5")[0] == [[4, 5]]
    with pytest.raises(ValueError, match="line 3, column 2 has 'far'"):
        read(tmp_path, "0\n3,0\n4,far,0")


def test_types_come_from_a_column():
    text = "x,y,kind\n0,1,T\n2,3,B\n"
    cloud = fs.read_points(io.StringIO(text), types="Kind")
    assert (cloud.points.tolist(), cloud.types.tolist()) == ([[0, 1], [2, 3]], ["T", "B"])
    for more, types, message in [("4,5,", "kind", "line 4 has no"), ("", "x", "also an axis")]:
        with pytest.raises(ValueError, match=message):
            fs.read_points(io.StringIO(text + more), types=types)


@pytest.mark.parametrize("suffix", ["csv", "obj", "pdb", "swc", "xlsx"])
def test_an_address_is_only_a_path(suffix, monkeypatch):
    monkeypatch.setattr("socket.socket", None)
    for reader in fs.read_points, fs.read_graph, fs.TextFile:
        with pytest.raises(OSError, match=rf"a\.{suffix}"):
            reader(f"http://127.0.0.1/a.{suffix}")
