"""Find in a workbook's own files what the library does not tell: formulas, and the first day."""

import html
import re
from datetime import datetime
from pathlib import PurePosixPath

from overstory.errors import listing, warn

#: The group is the tag's attributes.
_SHEET = re.compile(rb"<(?:\w+:)?sheet\s([^>]*)>")
_RELATIONSHIP = re.compile(rb"<(?:\w+:)?Relationship\s([^>]*)>")
_HAS_FORMULA = re.compile(rb"[<:]f[ >/]")
#: A cell with a formula. The groups are its attributes and, if it has one, its stored result.
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c((?:\s[^>/]*)?)>\s*<(?:\w+:)?f(?:\s[^>]*)?(?:/>|(?<!/)>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?(?:v|is)(?:\s[^>/]*)?>(<(?!/)|[^<]*))?"
)
_OPEN_FORMULA_CELL = re.compile(rb"<table:table-cell\s([^>]*table:formula=[^>]*)>(\s*<text:p)?")
_RECALCULATE = "Open the workbook in a spreadsheet, recalculate it, and save it."


def first_day(content: bytes, parts: dict[str, bytes]) -> datetime:
    """Return the day whose serial number is 0. Workbooks from older Macs count from 1904."""
    if "content.xml" in parts:
        is_1904 = re.search(rb'<table:null-date[^>]*date-value="1904', parts["content.xml"])
    elif book := _part(parts, "workbook.xml"):
        is_1904 = re.search(rb"""date1904=["'](1|true)""", book)
    elif book := _part(parts, "workbook.bin"):
        # The record BrtWbProp has its length, and then flags of which the lowest is for 1904.
        record = re.search(rb"(?s)\x99\x01.(.)", book)
        is_1904 = record if record and record[1][0] & 1 else None
    else:  # In .xls the record Date1904 comes just before CalcPrecision.
        is_1904 = re.search(rb"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00", content)
    return datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)


def report_uncomputed(parts: dict[str, bytes], sheet_name: str) -> list[str]:
    """Warn of a sheet's formulas that were never computed, and return their cells, such as B2.

    A program that writes a workbook stores no result for a formula. Or it stores 0 for every one,
    and asks the spreadsheet to compute them on opening.
    """
    if "content.xml" in parts:
        if count := _count_in_open_document(parts["content.xml"], sheet_name):
            warn(f"Formulas that were never computed, and are missing: {count:,}. {_RECALCULATE}")
        return []
    xml = _sheet_xml(parts, sheet_name)
    formulas = _FORMULA_CELL.findall(xml) if _HAS_FORMULA.search(xml) else []
    is_stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", _part(parts, "workbook.xml"))
    if not (is_stale and all(result in (b"", b"0") for _, result in formulas)):
        # A formula whose result is text may rightly have an empty one.
        formulas = [
            (cell, result)
            for cell, result in formulas
            if not result and _attribute(cell, "t") != "str"
        ]
    cells = [name for cell, _ in formulas if (name := _attribute(cell, "r"))]
    if formulas:
        where = f" ({listing(cells, 3)})" if cells else ""
        warn(
            f"Formulas that were never computed, and are missing: {len(formulas):,}{where}. "
            f"{_RECALCULATE}"
        )
    return cells


def _part(parts: dict[str, bytes], file_name: str) -> bytes:
    """Return the file of that name in any folder and any case, or nothing."""
    named = (part for name, part in parts.items() if PurePosixPath(name).name.lower() == file_name)
    return next(named, b"")


def _attribute(attributes: bytes, name: str) -> str:
    match = re.search(rb"""(?:^|[\s:])%s=(["'])(.*?)\1""" % name.encode(), attributes)
    return html.unescape(match[2].decode(errors="replace")) if match else ""


def _sheet_xml(parts: dict[str, bytes], sheet_name: str) -> bytes:
    """Follow a sheet's name to its relationship, and that to its file."""
    sheets = _SHEET.findall(_part(parts, "workbook.xml"))
    keys = [_attribute(sheet, "id") for sheet in sheets if _attribute(sheet, "name") == sheet_name]
    for relationship in _RELATIONSHIP.findall(_part(parts, "workbook.xml.rels")):
        if _attribute(relationship, "Id") in keys:
            target = _attribute(relationship, "Target").replace("\\", "/").lstrip("/").lower()
            return next((xml for name, xml in parts.items() if name.lower().endswith(target)), b"")
    return b""


def _count_in_open_document(content: bytes, sheet_name: str) -> int:
    for sheet in content.split(b"<table:table ")[1:]:
        if _attribute(sheet[: sheet.find(b">")], "name") == sheet_name:
            cells = _OPEN_FORMULA_CELL.findall(sheet)
            return sum(not text and not re.search(rb"value=", cell) for cell, text in cells)
    return 0
