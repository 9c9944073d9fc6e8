"""Clouds from files of their own, and from one long table."""

import re

import numpy as np
import pytest

from tate.study.findings import Findings, StudyError
from tate.study.tables.points import read_clouds

UNITS = "well,drug,before\n007,0,b1\nA2,1,b2\nA3,1,b3"
CELLS = """well,type,area,Centroid X,Centroid Y,drug
7,T,9,0.5,1,0
a2,T,8,2,3,1
7,B,7,4,5,0
b1,T,6,6,7,0
other,T,5,oops,9,1
"""


@pytest.fixture
def clouds(ask, tmp_path):
    def clouds(units, cells=None, spec=None, **flags):
        if cells is not None:
            (tmp_path / "cells").write_text(cells)
            flags["points"] = tmp_path / "cells"
        study, findings = ask(units, **{"outcome": "well"} | flags), Findings()
        found = read_clouds(study.request, study.table, spec or study.request.outcome, findings)
        findings.raise_problems()
        return study, found, " ".join(map(str, findings.notices))

    return clouds


def listed(found):
    return {at: cloud.tolist() for at, cloud in found.units.items()}


def test_a_long_table_is_matched_by_name(clouds):
    _, found, notices = clouds(UNITS, CELLS)
    assert listed(found) == {0: [[0.5, 1], [4, 5]], 1: [[2, 3]]}
    assert found.failures == {2: "cells has no points of 'A3'"}
    assert found.columns == "Centroid X, Centroid Y"
    assert "2 points of no unit" in notices
    assert listed(clouds(UNITS, CELLS, "before", baseline="before")[1]) == {0: [[6, 7]]}


def test_names_that_are_alike_are_not_confused(clouds):
    found = clouds("well\n07\n007\n7", "well,x,y\n7,1,1\n07,2,2")[1]
    assert listed(found) == {0: [[2, 2]], 2: [[1, 1]]}


def test_where_missing_and_coordinates_choose_the_points(clouds):
    _, found, notices = clouds(UNITS, CELLS, where=["type=B"], coordinates=["area,centroid y"])
    assert listed(found) == {0: [[7, 5]], 1: []}
    assert "3 points, 2 were left out by --where type=B" in notices
    assert listed(clouds(UNITS, CELLS, missing=["centroid x=4"])[1])[0] == [[0.5, 1]]
    cells = "well,x,y\n" + "".join(f"A2,{x},1\n" for x in (0, 99, 200, -9999, "lost"))
    found = clouds(UNITS, cells, missing=["99,-9999,lost"])[1]
    assert listed(found) == {1: [[0, 1], [99, 1], [200, 1]]}


def test_the_table_may_be_the_long_table_itself(clouds, tmp_path):
    flags = {"points": tmp_path / "t", "treatment": "drug", "where": ["type=T", "well!=other"]}
    study, found, _ = clouds(CELLS + "a2,T,1,8,9,1", **flags)
    assert (study.table.rows, study.design.arm.tolist()) == ([2, 3, 5], [0, 1, 0])
    assert listed(found) == {0: [[0.5, 1]], 1: [[2, 3], [8, 9]], 2: [[6, 7]]}
    assert study.left_out == ((6, "not chosen by --where well!=other", "1"),)
    with pytest.raises(StudyError, match="'1' in row 3, '0' in row 7"):
        clouds(CELLS + "a2,T,1,8,9,0", **flags)


def test_a_unit_may_take_several_columns_to_name(clouds):
    cells = "plate,well,ImageNumber,x,y\n1,A,1,0,0\n2,A,3,1,1\n1,A,2,2,2\n1,A,2,3,3"
    _, found, notices = clouds("plate,well\n1,A\n2,A", cells, outcome="{plate}_{well}")
    assert listed(found) == {0: [[0, 0], [2, 2], [3, 3]], 1: [[1, 1]]}
    assert "in 1 unit, points of different 'ImageNumber' were pooled" in notices


@pytest.mark.parametrize(
    ("cells", "flags", "message"),
    [
        ("well,a,b,c\nA2,1,2,3", {}, "--coordinates A,B"),
        ("well,area,mean\nA2,1,2", {}, "--coordinates A,B"),
        ("image,x,y\nA2,1,2", {}, "cells has no column 'well'"),
        ("well,x,y\nB9,1,2", {}, "its 'well' is 'B9', but the units are '007'"),
        ("well,x,y\nA2,1,2\nA2,,2", {}, "'' in row 3.*--where 'x!='"),
        (CELLS, {"where": ["kind=T"]}, "no column 'kind'"),
        (CELLS, {"where": ["type=NK"]}, "never 'NK'"),
        (CELLS, {"missing": ["size=9"]}, "no column 'size'"),
    ],
)
def test_mistakes_in_a_long_table(clouds, cells, flags, message):
    with pytest.raises(StudyError, match=message):
        clouds(UNITS, cells, **flags)


def test_files_name_their_columns_and_must_share_a_scale(clouds, tmp_path):
    for name, header in [
        ("a", "x,y,area"),
        ("b", "x,y,z"),
        ("c", "x [um],y [um],_"),
        ("d", "x_nm,y_nm,_"),
    ]:
        (tmp_path / f"{name}.csv").write_text(f"{header}\n1,2,3")
    found = clouds("well\na\nlost", outcome="{well}.csv")[1]
    assert (found.columns, found.failures) == ("x, y", {1: "there is no file 'lost.csv'"})
    for first, second in ("ab", "cd"):
        with pytest.raises(StudyError, match=rf"(?s)'{first}' \(row 2\).*'{second}' \(row 3\)"):
            clouds(f"well\n{first}\n{second}")
    found = clouds("well\na\nb", coordinates=["y,x"])[1]
    assert [unit.load().tolist() for unit in found.units.values()] == [[[2, 1]]] * 2


@pytest.mark.parametrize(
    ("values", "notice"),
    [
        ([30, -999, 50], "-999,.*row 3"),
        ([30, 888888, 50, 999999], "--missing 'x=888888,999999'"),
        ([18, 25, -9, 31, 47, 66, 90], "-9,.*row 4"),
        ([18, 25, 31, 47, 66, 90, 12345], "12345,.*row 8"),
    ],
)
def test_a_coordinate_that_may_be_a_code_is_pointed_out(clouds, values, notice):
    assert re.search(
        notice, clouds(UNITS, "well,x,y\n" + "".join(f"A2,{x},1\n" for x in values))[2]
    )


@pytest.mark.parametrize(
    "heading",
    [
        "Metadata_Site",
        "Metadata_Plate",
        "Image_Metadata_Site",
        "Position",
        "Field",
        "fov",
        "tile_id",
    ],
)
def test_fields_of_view_that_are_pooled_are_pointed_out(clouds, heading):
    cells = f"well,{heading},x,y\n" + "".join(f"A2,{n % 3},{n},1\n" for n in range(9))
    assert f"different '{heading}' were pooled" in clouds(UNITS, cells)[2]


@pytest.mark.parametrize(
    ("header", "unit"),
    [("x [um],y [um]", "µm"), ("x_nm,y_nm", "nm"), ("x,y", None), ("x [um],y [nm]", None)],
)
@pytest.mark.parametrize("named", [False, True])
def test_the_unit_of_the_axes(clouds, tmp_path, header, unit, named):
    flags = {"coordinates": [header] * named}
    _, found, notices = clouds(UNITS, f"well,{header}\nA2,1,2", **flags)
    assert (found.unit, "different units" in notices) == (unit, "[nm]" in header)
    (tmp_path / "a.csv").write_text(f"{header}\n1,2")
    assert clouds("well\na.csv", **flags)[1].unit == unit


@pytest.mark.parametrize(
    ("top", "unit", "notice"),
    [
        ("x,y\n,um,um", "µm", ""),
        ("x,y\n-,[nm],[nm]", "nm", ""),
        ("POSITION_X,POSITION_Y\nWell,X,Y\nW,X,Y\n,(micron),(micron)", "µm", "title"),
        ("x,y\n,um,nm", None, "different units"),
        ("x [um],y [um]\n,nm,nm", None, "different units"),
    ],
)
def test_units_may_stand_below_the_header(clouds, top, unit, notice):
    _, found, notices = clouds(UNITS, f"well,{top}\nA2,1,2")
    assert (listed(found), found.unit) == ({1: [[1, 2]]}, unit)
    assert notice in notices if notice else not notices
    with pytest.raises(StudyError, match="'lost'"):
        clouds(UNITS, f"well,{top}\nA2,lost,lost\nA2,1,2")


def test_axes_are_found_as_in_a_file_of_one_cloud(clouds):
    found = clouds(UNITS, "well,X [um],Y [um]\nA2,1,2", coordinates=["y,x"])[1]
    assert (listed(found), found.unit) == ({1: [[2, 1]]}, "µm")
    with pytest.raises(StudyError, match="no column 'z'"):
        clouds(UNITS, "well,x,y\nA2,1,2", coordinates=["x,z"])
    for depth in "z", "Z slice":
        assert (
            f"'{depth}' is headed unlike" in clouds(UNITS, f"well,x_um,y_um,{depth}\nA2,1,2,3")[2]
        )


def test_an_accent_may_be_stored_either_way(clouds, tmp_path):
    rows = [f"{e}1,trait{e},{n},0" for n, e in enumerate(["é", "e\u0301"])] + ["b,sham,5,5"]
    flags = {"points": tmp_path / "t", "treatment": "arm", "control": "sham"}
    study, found, _ = clouds("\n".join(["well,arm,x,y", *rows]), **flags)
    assert study.design.arms == ("sham", "traité")
    assert listed(found) == {0: [[0, 0], [1, 0]], 1: [[5, 5]]}


def test_rows_keep_their_order_however_units_are_mixed(clouds):
    wells = np.random.default_rng(0).integers(300, size=3000)
    cells = "well,x,y\n" + "".join(f"{well},{n},0\n" for n, well in enumerate(wells))
    found = clouds("well\n" + "\n".join(map(str, range(300))), cells)[1]
    for well, cloud in found.units.items():
        assert cloud[:, 0].tolist() == np.flatnonzero(wells == well).tolist()


def test_types_from_a_column(clouds, tmp_path):
    found = clouds(UNITS, CELLS, types="Type")[1]
    assert found.types == ("B", "T")
    assert [cloud.types.tolist() for cloud in found.units.values()] == [["T", "B"], ["T"]]
    assert found.units[0].points.tolist() == [[0.5, 1], [4, 5]]
    with pytest.raises(StudyError, match="'type' has no value in row 4"):
        clouds(UNITS, CELLS.replace(",B,", ",,"), types="type")
    (tmp_path / "a.csv").write_text("x,y,kind\n" + "1,2,T\n3,4,B\n" * 2)
    assert "--types 'kind'" in clouds("well\na.csv")[2]
    _, found, notices = clouds("well\na.csv", types="kind")
    assert (found.types, found.units[0].load().types[0], notices) == (("B", "T"), "T", "")


@pytest.mark.parametrize(
    ("heading", "values", "told"),
    [
        ("stain", "abab", True),
        ("cell_type", "1212", True),
        ("arm", "aabb", False),
        ("arm", ["é", "e\u0301", "b", "b"], False),
        ("n", "1212", False),
    ],
)
def test_a_column_that_looks_like_types_is_pointed_out(clouds, heading, values, told):
    rows = [f"{well},1,2,{v}" for well, v in zip(["A2", "A2", "A3", "A3"], values, strict=True)]
    notices = clouds(UNITS, "\n".join([f"well,x,y,{heading}", *rows]))[2]
    assert (f"--types '{heading}'" in notices) == told
