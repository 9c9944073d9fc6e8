"""A table gives the same study however it was saved, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import tempfile
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastsil.readers.text import packing
from tate.study.findings import Findings, StudyError
from tate.study.tables import cells
from tate.study.tables.covariates import read_covariate
from tate.study.tables.formats import sheet
from tate.study.tables.numbers import read_numbers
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


def zipped(**files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def written(write, frame=FRAME, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(frame, f"{folder}/t", **options)
        return Path(folder, "t").read_bytes()


def edited(change):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "notes"
    found = book.create_sheet("data")
    for row in [["scan", "x"], *([f"{n}.png", n] for n in range(4))]:
        found.append(row)
    change(found)
    book.save(data)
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
    "feather": written(pd.DataFrame.to_feather),
    "Stata": written(pyreadstat.write_dta),
    "SPSS": written(pyreadstat.write_sav),
    "packed SPSS": written(pyreadstat.write_sav, compress=True),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(GERMAN.encode("cp1252")),
    "Zstandard": pyarrow.compress(CSV.encode(), "zstd", asbytes=True),
    "zip": zipped(**{"data/t.csv": CSV, "__MACOSX/data/._t.csv": "x"}),
    "savetxt": "# " + CSV,
    **{
        f"R's subset, by {mark!r}": FRAME.set_axis([1, 3, 5, 4]).to_csv(
            sep=mark, index_label=False, na_rep="NA", quoting=2
        )
        for mark in " \t,"
    },
    "R's names": FRAME.set_axis(list("abcd")).to_csv(sep="\t", index_label=False),
}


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
    assert "--encoding" in str(findings.notices[0])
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
        (SAVED["gzip"][:-20], "damaged"),
        (SAVED["Stata"][:-200], "damaged"),
        (SAVED["SPSS"][:-20], "damaged"),
        (zipped(a=CSV, b=CSV), "holds 'a', 'b'"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        ("scan,x\nLyon, Sud,1\nParis, Nord,2", "more in rows 2, 3"),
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
    assert "row 1" in str(findings.notices[0])
    assert "row 3" in str(findings.notices[1])


def test_size_limits(read, monkeypatch):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "scan", "far"
    book.save(data)
    with pytest.raises(StudyError, match="reaches XFD1048576"):
        read(data.getvalue())
    for module, limit, forms in [
        (sheet, "MAX_CELLS", ["clean", "parquet", "Stata"]),
        (packing, "MAX_BYTES", ["clean"]),
    ]:
        monkeypatch.setattr(module, limit, 10)
        for form in forms:
            with pytest.raises(StudyError, match="limit of 10"):
                read(SAVED[form])


def test_a_file_that_is_small_only_while_packed_is_refused(read, monkeypatch):
    monkeypatch.setattr(packing, "MAX_BYTES", 10_000)
    for pack in (gzip.compress, bz2.compress, lzma.compress):
        with pytest.raises(StudyError, match="limit of 10,000 bytes"):
            read(pack(CSV.encode() * 1000))


@pytest.mark.parametrize("note", ["pain\nfever, cough, rash, nausea", "a,b,c,d\ne,f,g,h"])
@pytest.mark.parametrize("row", ["1.png,1,34", "a1.png,drug,Lyon"])
def test_a_note_of_two_lines_is_no_row(read, row, note):
    table = read(f'scan,drug,site,x\n{row},"{note}"\n{row},')
    assert table.column("x") == [note, ""]


def test_a_formatted_empty_cell_costs_nothing(read):
    table = read(edited(lambda found: setattr(found["T1048576"], "number_format", "0.00")))
    assert table.rows == [2, 3, 4, 5]


def test_hidden_rows_are_read_and_reported(read):
    findings = Findings()
    data = edited(lambda found: found.row_dimensions.group(3, 4, hidden=True))
    assert read(data, findings=findings).rows == [2, 3, 4, 5]
    assert "hides rows 3, 4" in str(findings.notices[0])


def test_a_merged_cell_counts_in_each_of_its_rows(read):
    assert read(edited(lambda found: found.merge_cells("B3:B5"))).column("x") == list("0111")


@pytest.mark.parametrize(
    ("labels", "doses"),
    [
        (["0", "2.5", "50"], [0, 2.5, 50]),
        (["0", "10 mg", "50 mg"], [0, 10, 50]),
        (["placebo", "10 mg", "50 mg"], [1, 2, 3]),
        (["none"], [1, 2, 3]),
    ],
)
def test_a_labelled_dose_is_its_amount_or_else_its_code_with_a_notice(ask, labels, doses):
    named = {"variable_value_labels": {"d": dict(enumerate(labels, 1))}}
    study = ask(written(pyreadstat.write_dta, pd.DataFrame({"d": [1, 2, 3]}), **named), dose="d")
    assert study.design.dose.tolist() == doses
    assert ("stored codes were used" in study.notices) == (doses == [1, 2, 3])


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_labels_of_values_and_of_columns(ask, write):
    frame = pd.DataFrame({"rx": [0, 1, 1, 0], "site": [1, 2, 3, 1], "v7": [30, 99, 41, 52]})
    labels = {"rx": {0: "sham", 1: "drug"}, "site": {1: "A", 2: "B", 3: "B"}, "v7": {99: "refused"}}
    data = written(write, frame, variable_value_labels=labels, column_labels={"v7": "Age, years"})
    study = ask(data, treatment="rx", covariates=["site,Age, years"])
    assert study.design.arms == ("sham", "drug")
    assert study.design.covariates["site"].values.tolist() == ["A", "B (2)", "B (3)", "A"]
    assert study.design.covariates["v7"].values.tolist() == [30, 99, 41, 52]
    assert "99 is 'refused'" in study.notices
    for level, code in [("sham", "refused"), ("0", "99")]:
        design = ask(data, treatment="rx", treated=level, covariates=["v7"], missing=[code]).design
        assert design.arms == ("drug", "sham")
        np.testing.assert_array_equal(design.covariates["v7"].values, [30, np.nan, 41, 52])
    assert ask(data, where=["site=A,3"]).table.rows == [1, 3, 4]


@pytest.mark.parametrize(
    "write",
    [
        pyreadstat.write_xport,
        pyreadstat.write_por,
        lambda frame, path: frame.to_stata(path, version=114, write_index=False),
        pd.DataFrame.to_parquet,
    ],
)
def test_stored_numbers_and_dates(ask, write):
    days = pd.to_datetime(["2024-01-02", None, "2024-03-02"])
    frame = pd.DataFrame({"X": [1.234, np.nan, 2], "DAY": days})
    covariates = ask(written(write, frame.assign(D=[0.0, 1, 1])), dose="d", covariates=["x,day"])
    x, day = covariates.design.covariates.values()
    np.testing.assert_allclose([x.values, day.values], [[1.234, np.nan, 2], [0, np.nan, 60]])


def test_real_stata_files(ask, shared_data):
    for path in shared_data.glob("lalonde/*.dta"):
        table = ask(path.read_bytes()).table
        np.testing.assert_allclose(read_numbers(table, "re78"), pd.read_stata(path).re78, 1e-6)


def test_an_old_stata_file_may_have_any_padding(read):
    data = bytearray(written(pd.DataFrame.to_stata, pd.DataFrame({"x": [2]}), version=114))
    data[3] = 0x7F
    assert read(bytes(data)).column("x") == ["2"]


def test_single_precision_keeps_its_decimals(ask):
    frame = pd.DataFrame({"x": np.float32([0.1, 0.3])})
    for write in (pd.DataFrame.to_stata, pd.DataFrame.to_parquet):
        assert ask(written(write, frame), where=["x=0.1"]).table.rows == [1]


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
