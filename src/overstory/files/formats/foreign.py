"""Name the kinds of file that are known, and are not read."""

import re

from overstory.errors import InputError

_PICKLE = "a pickle, and loading one could run code"
_KINDS = {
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


def refuse_known(content: bytes, members: list[str]) -> None:
    """`members` are the files in it, if it is a zip archive."""
    kinds = [kind for magic, kind in _KINDS.items() if re.match(magic, content[:100])]
    kinds += [kind for member, kind in _BY_MEMBER.items() if member in members]
    kinds += [_PICKLE for member in members if member.endswith("data.pkl")]
    if kinds:
        raise InputError(f"it is {kinds[0]}. Save the table as CSV or Parquet.")
