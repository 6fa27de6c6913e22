"""A workbook's formulas, durations and dates, and the names of the files inside it."""

import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import overstory as ov


def workbook(cells, other_sheet=(), epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.title = "R&D"
    for row in [("n", "v"), *((at + 0.5, cell) for at, cell in enumerate(cells))]:
        book.active.append(row)
    if other_sheet:
        book.create_sheet("other", 0).append(other_sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def rewritten(content, rename=str, edit=bytes):
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(rename(name), edit(source.read(name)))
    return output.getvalue()


def with_results(content, *results):
    def edit(xml):
        xml = xml.replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
        for result in results:
            xml = xml.replace(b"<v></v>", result, 1)
        return xml

    return rewritten(content, edit=edit)


FORMULAS = workbook(["=A2*2", 7, "=A4*2"])


@pytest.mark.parametrize("result", [b"<v></v>", b"<v/>", b"", b"<v>0</v>"])
def test_formulas_that_were_never_computed(read, result):
    with pytest.warns(ov.OverstoryWarning, match=r"never computed.*: 2 \('B2', 'B4'\)"):
        table = read(with_results(FORMULAS, result, result))
    assert table["v"].fillna(-1).tolist() == [-1, 7, -1]


def test_computed_formulas_give_their_results(read):
    assert read(with_results(FORMULAS, b"<v>0</v>", b"<v>5</v>"))["v"].tolist() == [0, 7, 5]

    def as_excel_saves(xml):
        return xml.replace(b'fullCalcOnLoad="1"', b"").replace(b'r="B4"', b'r="B4" t="str"')

    content = rewritten(with_results(FORMULAS, b"<v>0</v>"), edit=as_excel_saves)
    assert read(content)["v"].fillna(-1).tolist() == [0, 7, -1]


def test_formulas_on_another_sheet_do_not_matter(read):
    assert len(read(workbook([4, 9], other_sheet=["=1+1"]), sheet="r&d")) == 2


def test_formulas_in_an_open_document(read):
    def cell(number):
        return f'<table:table-cell office:value-type="float" office:value="{number}"/>'

    formula = '<table:table-cell table:formula="of:=1+1"/>'
    rows = [cell(1) + cell(2), cell(3) + formula, cell(5) + cell(9)]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="s">{body}</table:table>')
    with pytest.warns(ov.OverstoryWarning, match="never computed.*: 1"):
        assert len(read(content.getvalue(), header=False)) == 3


def test_members_named_with_backslashes(read):
    content = workbook([4, 9])
    assert read(rewritten(content, lambda name: name.replace("/", "\\"))).equals(read(content))


def test_durations(read):
    cells = [timedelta(hours=25), time(3, 34), None, timedelta(seconds=1.5), "NA"]
    column = read(workbook(cells))["v"]
    assert column.dtype.kind == "m"
    assert column.dt.total_seconds().fillna(-1).tolist() == [90_000, 12_840, -1, 1.5, -1]


@pytest.mark.parametrize(("epoch", "serial"), [(None, 43_832), (CALENDAR_MAC_1904, 42_370)])
def test_dates_that_have_lost_their_format(read, epoch, serial):
    cells = [date(2019, 5, 6), serial, None, serial + 0.75, datetime(2021, 1, 1, 8)]
    with pytest.warns(ov.OverstoryWarning, match=f"{serial} is 2020-01-02"):
        column = read(workbook(cells, epoch=epoch))["v"]
    expected = ["2019-05-06", "2020-01-02", None, "2020-01-02 18:00", "2021-01-01 08:00"]
    assert column.tolist() == pd.to_datetime(expected, format="ISO8601").tolist()


@pytest.mark.parametrize(
    "cells",
    [
        [date(2019, 5, 6), date(2020, 1, 1), date(2020, 3, 1), 2018],
        [date(1900, 1, 5), 6, 7, 9],
        [date(2019, 5, 6), *range(43_000, 43_020)],
    ],
)
def test_other_numbers_beside_dates_are_no_serials(read, cells):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(workbook(cells))
    assert not [one for one in caught if "lost their format" in str(one.message)]
