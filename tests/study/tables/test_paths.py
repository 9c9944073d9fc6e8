"""From a column or a template to files."""

import os

import pytest

from tate.study.findings import Findings, StudyError
from tate.study.tables.paths import find_files
from tate.study.tables.templates import unit_cells


def test_paths_from_other_systems(tmp_path):
    (tmp_path / "scans").mkdir()
    (file := tmp_path / "scans" / "é.png").touch()
    found = [
        r"scans\é.png",
        r".\Scans\É.PNG",
        "scans/e\u0301.png",
        r'"C:\me\scans\é.png"',
        str(file),
    ]
    lost = [r"D:\other\scans\é.png", "é.png", "a\0b", "x" * 5000, "x/" * 5000]
    findings = Findings()
    paths = find_files(tmp_path, found + lost, findings)
    assert all(file.samefile(path) for path in paths[: len(found)])
    assert paths[len(found) :] == [None] * len(lost)
    assert "C:/me/" in str(findings.notices[0])


@pytest.mark.parametrize("home", ["/Users/me/study", "//server/share", "E:"])
def test_a_study_that_was_moved(tmp_path, home):
    (tmp_path / "s").mkdir()
    (tmp_path / "s/0.png").touch()
    assert find_files(tmp_path, [f"{home}/s/0.png"], Findings()) == [str(tmp_path / "s/0.png")]


def test_a_file_lost_from_a_folder_that_exists_is_not_taken_from_another(tmp_path):
    (tmp_path / "after").mkdir()
    (tmp_path / "0.png").touch()
    assert find_files(tmp_path, [str(tmp_path / "after/0.png"), ""], Findings()) == [None, None]


def test_a_star_does_not_continue_a_number(tmp_path):
    for name in ("s1_T1.nii", "s12_T1.nii", "s40_T1.nii"):
        (tmp_path / name).touch()
    found = find_files(tmp_path, ["s1*", "*12*T*", "s4*", "*2_T1.nii", "*4*"], Findings())
    assert found == [str(tmp_path / "s1_T1.nii"), str(tmp_path / "s12_T1.nii"), None, None, None]


def test_a_star_stands_for_any_text_if_one_file_fits(tmp_path):
    for name in ("1/day3/a[1]_T1.nii", "1/day3/._a_T1.nii", "2/x/a_T1.nii", "2/y/a_T1.nii"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    findings = Findings()
    found = find_files(tmp_path, ["1/*/*_T1.nii", "1/d*/a[1]*", "2/*/*_T1.nii", "3/*"], findings)
    assert found == [str(tmp_path / "1/day3/a[1]_T1.nii")] * 2 + [None] * 2
    assert "several files fit each of 1 path" in str(findings.notices[0])


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("sub-{scan}/{Site Name}.nii", ["sub-007/{x}.nii", "", "sub-9/B.nii"]),
        ("{x}.png", ["1.png", "2.png", ""]),
        ("{x:03d}_{scan:04}", ["001_0007", "002_0008", ""]),
        ("{{{scan}}}", ["{007}", "{8}", "{9}"]),
        ("{a}", ["p", "q", "r"]),
        ("t.png", ["t.png"] * 3),
    ],
)
def test_templates(read, tmp_path, spec, expected):
    (tmp_path / "t.png").touch()
    table = read("scan,site_name,x,{a}\n007,{x},1.0,p\n8,NA,2.0,q\n9,B,,r")
    assert unit_cells(table, spec) == expected


@pytest.mark.parametrize(
    "spec", ["{scan.__class__}", "{scan[0]}", "{scan!r}", "{scan:>999999999}", "{}", "{0}", "{scan"]
)
def test_a_template_holds_only_headings(read, spec):
    with pytest.raises(StudyError, match=r"has no column|may hold only"):
        unit_cells(read("scan\n1"), spec)


def test_many_paths_in_one_folder(tmp_path):
    (tmp_path / "s").mkdir()
    (tmp_path / "s/a.png").touch()
    found = find_files(tmp_path, ["s/a.png", "s/A", "s/b.png", "lost/a.png"] * 1000, Findings())
    assert found == [str(tmp_path / "s/a.png"), str(tmp_path / "s/a.png"), None, None] * 1000


def test_the_name_as_typed_is_tried_first(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("a/b.png", "a\\b.png", "c\\d.png" if os.sep == "/" else "c.png"):
        (tmp_path / name).touch()
        assert find_files(tmp_path, [name], Findings())[0] == os.path.join(tmp_path, name)
