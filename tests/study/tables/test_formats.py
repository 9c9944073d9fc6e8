"""What each format's own conventions mean, and how much a small file may hold."""

import datetime
import io
import zipfile

import pandas as pd
import polars
import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import pytest

from fastsil.readers.text import packing
from tate.study.findings import Findings, StudyError
from tate.study.tables.covariates import read_covariate
from tate.study.tables.formats import sheet


@pytest.fixture
def saved(tmp_path):
    def saved(write, frame, **options):
        write(frame, str(tmp_path / "saved"), **options)
        return (tmp_path / "saved").read_bytes()

    return saved


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="a">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def values(table, name="x"):
    return read_covariate(table, name, Findings(), categorical=False).values.tolist()


@pytest.mark.parametrize("kind", ["float32", "float64", "int32"])
def test_a_stata_date_of_any_storage_type(read, saved, kind):
    frame = pd.DataFrame({"x": [20394, 20396]}, dtype=kind)
    data = saved(pd.DataFrame.to_stata, frame, version=114, write_index=False)
    data = data.replace(b"%12.0g", b"%td\0\0\0").replace(b"%10.0g", b"%td\0\0\0")
    table = read(data.replace(b"%9.0g", b"%td\0\0"))
    assert (table.column("x"), values(table)) == (["2015-11-02", "2015-11-04"], [0, 2])


@pytest.mark.parametrize(
    ("write", "form", "hour"),
    [
        (pyreadstat.write_sav, "TIME8", 3600),
        (pyreadstat.write_sav, "DTIME11", 3600),
        (pyreadstat.write_sav, "TIME11.2", 3600),
        (pyreadstat.write_xport, "TIME8.", 3600),
        (pyreadstat.write_xport, "HHMM5.", 3600),
        (pyreadstat.write_dta, "%tcHH:MM:SS", 3_600_000),
    ],
)
def test_a_duration_does_not_start_again_each_day(read, saved, write, form, hour):
    hours = [6, 30, 54, 120.5, -0.5]
    frame = pd.DataFrame({"x": hours}) * hour
    assert values(read(saved(write, frame, variable_format={"x": form}))) == hours


def test_durations_in_parquet_and_xlsx(read):
    frame = pd.DataFrame({"x": [datetime.timedelta(hours=hours) for hours in (6, 30, 54)]})
    assert values(read(frame.to_parquet())) == [6, 30, 54]
    with pd.ExcelWriter(data := io.BytesIO(), engine="openpyxl") as writer:
        frame.to_excel(writer, index=False)
        for cell in writer.book.active["A"]:
            cell.number_format = "[h]:mm"
    assert values(read(data.getvalue())) == [6, 30, 54]


def test_merged_and_hidden_rows_of_ods(read):
    def cell(text, more=""):
        start = f'<table:table-cell {more} office:value-type="string">'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    def row(cells, more=""):
        gap = '<table:table-cell table:number-columns-repeated="2"/>'
        return f"<table:table-row {more}>{gap}{cells}</table:table-row>"

    rows = row("", 'table:number-rows-repeated="3"') + row(cell("scan") + cell("drug"))
    for arm, more in ("yes", ""), ("no", 'table:visibility="filter"'):
        rows += row(cell("a") + cell(arm, 'table:number-rows-spanned="2"'))
        rows += row(cell("b") + "<table:covered-table-cell/>", more)
    table = read(ods(rows), findings=(findings := Findings()))
    assert (table.rows, table.column("drug")) == ([5, 6, 7, 8], ["yes", "yes", "no", "no"])
    assert "hides row 8" in findings.notices[0].reason


@pytest.mark.parametrize("version", [5, 8])
def test_an_xport_file_of_several_tables_lists_them(read, saved, version):
    frame, options = pd.DataFrame({"x": range(24)}), {"file_format_version": version}
    first, second = (
        saved(pyreadstat.write_xport, frame, table_name=name, **options) for name in ("DM", "EX")
    )
    assert len(read(first)) == 24
    with pytest.raises(StudyError, match="holds the tables 'DM', 'EX'"):
        read(first + second[240:])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_quoted_headings_may_hold_anything(read, delimiter):
    names = ['size "big" ; cm', 'a;b;c;"d"', "x", "e,f,g,h"]
    table = read(pd.DataFrame([range(4)], columns=names).to_csv(index=False, sep=delimiter))
    assert (table.header, table.column("x")) == (names, ["2"])


def test_a_feather_file_of_polars(read):
    frame = polars.DataFrame({"x": polars.Series(["a", None, "b"], dtype=polars.Categorical)})
    assert read(frame.write_ipc(None, compression="lz4").getvalue()).column("x") == ["a", "b"]


TEXT = pyarrow.array(["a" * 1000] * 1000)


@pytest.mark.parametrize(
    ("write", "column", "options"),
    [
        (pyarrow.parquet.write_table, TEXT, {}),
        (pyarrow.parquet.write_table, TEXT.dictionary_encode(), {}),
        (pyarrow.parquet.write_table, TEXT.cast(pyarrow.binary(1000)), {}),
        (pyarrow.parquet.write_table, pyarrow.array([["a" * 1000]] * 1000), {}),
        (
            pyarrow.parquet.write_table,
            TEXT,
            {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"},
        ),
        (pyarrow.feather.write_feather, TEXT, {"compression": "zstd"}),
        (pyarrow.feather.write_feather, TEXT.dictionary_encode(), {}),
    ],
    ids=["text", "dictionary", "fixed", "lists", "delta", "feather", "feather's dictionary"],
)
def test_repeated_text_counts_in_full(read, saved, monkeypatch, write, column, options):
    data = saved(write, pyarrow.table({"x": column}), **options)
    assert len(data) < 50_000
    assert "a" * 1000 in read(data).column("x")[-1]
    monkeypatch.setattr(sheet, "MAX_BYTES", 500_000)
    with pytest.raises(StudyError, match="limit of 500,000 bytes"):
        read(data)


def test_a_workbooks_shared_text_counts_in_full(read, monkeypatch):
    cells = '<c t="s"><v>0</v></c>' * 1000
    parts = {"xl/sharedStrings.xml": f"<si>{'a' * 1000}</si>", "xl/worksheets/sheet1.xml": cells}
    monkeypatch.setattr(packing, "MAX_BYTES", 500_000)
    with pytest.raises(StudyError, match="limit of 500,000 bytes of text"):
        read(zipped(parts | {"[Content_Types].xml": ""}))
