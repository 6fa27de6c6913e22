"""Recognise kinds of file that cannot be read, so that the error can say what the file is."""

import re
from typing import NoReturn

from overstory.errors import InputError
from overstory.files.source import Source

_PICKLE = "a pickle, and loading one could run code"
_BY_MAGIC = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture",
    rb"\x80[\x02-\x05]": _PICKLE,
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)": "a web page",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML document",
    rb"FCS[123]\.\d": "a flow cytometry file (FCS)",
    rb"RD[AXB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]": "an R data file (.rds or .RData)",
    rb"SQLite format 3": "a SQLite database",
    rb"(?s).{8}DUCK": "a DuckDB database",
    rb"(?s).{4}Standard (Jet|ACE) DB": "an Access database",
    rb"MATLAB \d": "a MATLAB file",
    rb"Obj\x01": "an Avro file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"SIMPLE  =": "a FITS file",
    rb"##fileformat=VCF": "a VCF file of genetic variants",
    rb"\{\\rtf": "an RTF document",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive, which must be unpacked first",
    rb"version https://git-lfs": "a Git LFS pointer, and not the file itself",
}
_BY_MEMBER = {
    "model.json": "a saved model, and not a table",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers or Pages document",
}


def is_foreign(source: Source) -> bool:
    return bool(_kinds(source))


def refuse(source: Source) -> NoReturn:
    raise InputError(f"it is {_kinds(source)[0]}. Save the table as CSV or Parquet.")


def _kinds(source: Source) -> list[str]:
    """Return each description that fits the file's first bytes or, in a zip archive, its files."""
    members = source.zip_members
    kinds = [kind for magic, kind in _BY_MAGIC.items() if re.match(magic, source.content[:100])]
    kinds += [kind for member, kind in _BY_MEMBER.items() if member in members]
    kinds += [_PICKLE for member in members if member.endswith("data.pkl")]
    return kinds
