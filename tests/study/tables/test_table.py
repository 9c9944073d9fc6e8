"""A table gives the same study however it was saved, or a message that names the cause."""

import io
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tate.study.findings import Findings, StudyError
from tate.study.tables import cells
from tate.study.tables.covariates import read_covariate
from tate.study.tables.formats import sheet
from tate.study.tables.levels import read_clusters
from tate.study.tables.numbers import read_numbers
from tate.study.tables.paths import find_files
from tate.study.tables.table import read_table
from tate.study.tables.treatments import read_arms

FRAME = pd.DataFrame(
    {
        "scan": [f"scans/{n}.png" for n in range(4)],
        "drug": [0, 1, 1, 0],
        "größe": [1.625, 1.75, 1850.5, np.nan],
        "site": ["Zürich", "Lyon, Sud", "Zürich", "None"],
    }
)
CSV = FRAME.to_csv(index=False, lineterminator="\n")
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",")


def workbook(**frames):
    data = io.BytesIO()
    with pd.ExcelWriter(data) as writer:
        for name, frame in frames.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return data.getvalue()


def worded(no, yes):
    return FRAME.assign(drug=[no, yes, yes, no]).to_csv(index=False)


SAVED = {
    **{code: CSV.encode(code) for code in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    **{code: CSV.encode(code) for code in ["cp1252", "mac_roman", "cp850"]},
    "clean": CSV,
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "index": FRAME.to_csv(),
    "R": FRAME.set_axis(range(1, 5)).to_csv(sep="\t", index_label=False, na_rep="NA"),
    "spaces": FRAME.to_csv(index=False, sep=" ", na_rep="NA"),
    "R with spaces": FRAME.set_axis(range(1, 5)).to_csv(
        sep=" ", index_label=False, na_rep="NA", quoting=1
    ),
    "notes": FRAME.assign(note="pain, fever, cough, rash, nausea\nsee, too").to_csv(index=False),
    "quoted": FRAME.to_csv(index=False, quoting=1).replace('","', '" , "'),
    "decimal commas": GERMAN,
    "thousands": "sep=;\n" + GERMAN.replace("1850", "1.850"),
    "title": "Scans; drug trial, 2024\n\n" + CSV,
    "empty rows": "\n" + CSV.replace("\n", "\n,,,\n\n"),
    "trailing commas": CSV.replace("\n", ",,\n"),
    "names": CSV.replace("scan,drug,größe,site", " Scan ,DRUG\xa0,Größe, site"),
    "decomposed": CSV.replace("größe", unicodedata.normalize("NFD", "größe")),
    "yes": worded("no", " Yes"),
    "TRUE": worded("FALSE", "TRUE"),
    "WAHR": worded("FALSCH", "WAHR"),
    "1.0": worded("0.0", "1.0"),
    "xlsx": workbook(notes=pd.DataFrame({"about": ["x"]}), data=FRAME.astype({"drug": bool})),
    "parquet": FRAME.to_parquet(),
}


@pytest.fixture
def read(tmp_path):
    def read(data, wanted=("scan", "drug", "größe", "site", "x"), findings=None, **options):
        (tmp_path / "t").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(tmp_path / "t", wanted, findings or Findings(), **options)

    return read


@pytest.fixture
def covariate(read):
    def covariate(values, findings=None, categorical=False, **options):
        text = "scan\tx\n" + "".join(f"a\t{value}\n" for value in values)
        table = read(text, **options)
        return read_covariate(table, "x", findings or Findings(), categorical=categorical)

    return covariate


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_study(read, form):
    table = read(SAVED[form])
    assert table.column("scan") == FRAME.scan.tolist()
    assert read_arms(table, "drug", None).index.tolist() == [False, True, True, False]
    for name in ("größe", "site"):
        values = read_covariate(table, name, Findings(), categorical=False).values
        np.testing.assert_array_equal(values, FRAME[name].to_numpy())


@pytest.mark.parametrize(
    ("name", "code"), [("снимок", "cp1251"), ("扫描", "gbk"), ("łódź", "cp1250")]
)
def test_the_files_on_disk_settle_the_code_page(read, tmp_path, name, code):
    (tmp_path / f"{name}.png").touch()
    findings = Findings()
    assert read(f"scan\n{name}.png".encode(code), findings=findings).column("scan") == [
        f"{name}.png"
    ]
    assert "--encoding" in findings.notices[0]
    assert read(f"scan\n{name}".encode(code), encoding=code).column("scan") == [name]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("scan,x\n", "no rows"),
        ("scan,x\na,1\nb,1,5\nc,2", "more in row 3"),
        ("scan,x,note\na,1,\nb,1,5,\nc,2,", "more in row 3"),
        ("scan,x\na,1,5\nb,2,5", "more in rows 2, 3"),
        ('scan,x\n"a,1\nb,2\n', "row 2: a quotation mark"),
        ('scan,x,y\na,1,"5\nb,2,6"\n', "row 2: a quotation mark"),
        ('scan,x\na,"5\nb,6"\n', "row 2: a quotation mark"),
        ('scan,x,y\ra,"1,5\r\rb,2",6\r', "row 2: a quotation mark"),
        ("scan x y\na 1 2\nb  2", "row 3, and spaces"),
        ("scan,x\na,1\nScan,x\nb,2", "again in row 3"),
        ("scan,x\na,1\nb\0,2", "NUL character in row 3"),
        ("scan,x\né,é\né,1\n".encode() + b"\xe9,2", "row 4 has text in another encoding"),
        (b"PK\3\4 cut short", "damaged"),
        (SAVED["parquet"][:-20], "damaged"),
        (workbook(a=FRAME, b=FRAME), "--sheet"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_doubtful_file_is_refused_with_its_cause(read, data, message):
    with pytest.raises(StudyError, match=message):
        read(data)


def test_rows_keep_the_numbers_that_the_user_sees(read):
    assert read('title\n\nscan,x\n"a\nb",1\n\nc,2').rows == [4, 7]
    assert read(workbook(a=FRAME, b=FRAME[:2]), sheet="B").rows == [4, 5]


def test_titles_and_short_rows_are_reported(read):
    findings = Findings()
    assert read("title\nscan,x\na\nb,1", findings=findings).column("x") == ["", "1"]
    assert "row 1" in findings.notices[0]
    assert "row 3" in findings.notices[1]


def test_size_limits(read, monkeypatch):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "scan", "far"
    book.save(data)
    with pytest.raises(StudyError, match="reaches XFD1048576"):
        read(data.getvalue())
    for limit, forms in [("MAX_CELLS", ["clean", "parquet"]), ("MAX_BYTES", ["clean"])]:
        monkeypatch.setattr(sheet, limit, 10)
        for form in forms:
            with pytest.raises(StudyError, match="limit of 10"):
                read(SAVED[form])


def test_column_names(read):
    table = read('scan,x,X,"dose, mg",a b,a b\n1,2,3,4,5,6')
    assert table.column("X") == ["3"]
    assert cells.split_list(["x,dose, mg", "scan,"], table.header) == ["x", "dose, mg", "scan"]
    with pytest.raises(StudyError, match="columns 5, 6"):
        table.column("A_B")
    with pytest.raises(StudyError, match="did you mean 'scan'"):
        table.column("scans")
    for typed in ("age", "AGE (YRS)"):
        with pytest.raises(StudyError, match="did you mean 'Age "):
            read("scan,Stage,Age (years)\n1,2,3").column(typed)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_are_read_exactly_with_either_mark(value):
    assert cells.number(repr(value)).point == value
    assert cells.number(repr(value).replace(".", ",")).comma == value


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1 234,5", "−2"], [1234.5, -2]),
        (["1.234", "2"], [1.234, 2]),
        (["12%", "7.5 %"], [0.12, 0.075]),
        (["-$5", "$1,200.00"], [-5, 1200]),
        (["１２", "n/a", "None"], [12, np.nan, np.nan]),
        (["yes", "N", "", "Y"], [1, 0, np.nan, 1]),
        (["yes", "0", "TRUE"], [1, 0, 1]),
    ],
)
def test_spellings_of_numbers(covariate, texts, expected):
    np.testing.assert_array_equal(covariate(texts).values, expected)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["34", "fifty", "61"], "'fifty' in row 3"),
        (["34", "<5", "inf", "1e999", "10²"], "'<5' in row 3, 'inf'.*'1e999'.*'10²'"),
        (["1,234", "2"], "1234 or 1.234"),
        (["1.5", "2,5", "3.5"], "'2,5' in row 3"),
        (["5%", "0.05"], "mixes units"),
        (["2 Jan 2024", "1/3/24"] * 5, "dates"),
        (["70 kg", "81 kg", "65 kg"] * 5, "numbers with text"),
        ([f"P{n}" for n in range(20)], "identifier"),
    ],
)
def test_what_is_not_plainly_a_category_needs_the_flag(covariate, texts, message):
    with pytest.raises(StudyError, match=message):
        covariate(texts)
    assert covariate(texts, categorical=True).values.tolist() == texts


def test_an_ambiguous_mark_is_settled_by_the_flag_or_other_columns(read, covariate):
    assert covariate(["1,234"], decimal=",").values.tolist() == [1.234]
    assert covariate(["1,234"], decimal=".").values.tolist() == [1234]
    assert read_numbers(read("x;y\n1.234;0,5"), "x").tolist() == [1234]
    with pytest.raises(StudyError, match="--decimal"):
        read_numbers(read("x;y\n1.234;5"), "x")


@pytest.mark.parametrize(
    ("texts", "notice"),
    [
        (["Male", "male", "Male", "Female"], "'male' as 'Male'"),
        (["30", "-999", "50"], "-999 in row 3"),
        (["30", "", "50"], "missing in row 3"),
        (range(101, 121), "identifier"),
        (["007", "012"], "identifier"),
    ],
)
def test_what_was_assumed_is_said(covariate, texts, notice):
    findings = Findings()
    covariate(texts, findings)
    assert notice in findings.notices[0]


def test_treatment_levels(read):
    table = read("x,y,z,w\ndrug,1,1,1\nPlacebo,2,,0\nDrug,2.0,0,maybe")
    arms = read_arms(table, "x", "DRUG")
    assert (arms.index.tolist(), arms.names) == ([True, False, True], ("Placebo", "drug or Drug"))
    assert read_arms(table, "y", "2").index.tolist() == [False, True, True]
    for name, level, message in [
        ("x", None, "but has 3"),
        ("y", None, "--treated LEVEL"),
        ("x", "pill", "not among"),
        ("z", None, "no value in row 3"),
        ("w", None, "'maybe' in row 4"),
    ]:
        with pytest.raises(StudyError, match=message):
            read_arms(table, name, level)


@pytest.mark.parametrize("letters", ["NTF", "YTN", "01N"])
def test_letters_that_are_no_pair_stay_distinct(read, letters):
    table = read("x\n" + "\n".join(letters * 3))
    with pytest.raises(StudyError, match="but has 3"):
        read_arms(table, "x", None)
    if letters.isalpha():
        assert len(set(read_covariate(table, "x", Findings(), categorical=False).values)) == 3


@given(st.lists(st.tuples(st.integers(0, len(CSV)), st.sampled_from(b'",;\n\r\0\xff\xe9 .1-'))))
def test_damage_gives_a_message_and_never_a_crash(tmp_path_factory, edits):
    data, path = bytearray(CSV.encode()), tmp_path_factory.getbasetemp() / "damaged.csv"
    for at, byte in edits:
        data.insert(at, byte)
    path.write_bytes(data)
    findings = Findings()
    with findings.gathering():
        table = read_table(path, list(FRAME), findings)
        for name in table.header:
            with findings.gathering():
                values = read_covariate(table, name, findings, categorical=False).values
                assert len(values) == len(table.rows)
            with findings.gathering():
                read_arms(table, name, None)


def test_cluster_labels_are_not_merged_by_value(read):
    table = read("x,y\n007,1.2E+15\n7,1.2E+15\n1.1,3\n1.10,4")
    assert len(set(read_clusters(table, "x", Findings()))) == 4
    with pytest.raises(StudyError, match="rounded"):
        read_clusters(table, "y", Findings())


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
    lost = [r"D:\other\scans\é.png", "é.png", "a\0b", "x" * 5000]
    findings = Findings()
    paths = find_files(tmp_path, found + lost, findings)
    assert all(file.samefile(path) for path in paths[: len(found)])
    assert paths[len(found) :] == [None] * len(lost)
    assert "C:/me/" in findings.notices[0]
