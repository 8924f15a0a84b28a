"""Recognises uploads that cannot be read as a table, and refuses them by name.

A PDF or a Parquet file would otherwise be read as rows of garbage. `text` calls
`refuse_known_kinds` on the bytes before it decodes them, and `readers` calls `refuse_other_kinds`
on the decoded text. Each message says what the file is, and most say what to send instead.
"""

import re

from service.models.problems import invalid

_AS_CSV = "which is not read here. Save the table as CSV"
_UNPACK = "which is not read here. Unpack it, or pack it with gzip"
_NO_TABLE = "not a table. Send the numbers as CSV, a workbook or JSON"
# This maps the first bytes of each kind of file to the words that follow "This is" in the error.
# None of them is the start of a likely header. An uploaded table that is a workbook, or packed once
# with gzip, is taken by `readers` before this check.
_KINDS = {
    rb"PK\x03\x04": "a workbook or a zip file. Only /batch takes a workbook",
    rb"\xd0\xcf\x11\xe0": "a workbook. Only /batch takes one",
    rb"\x1f\x8b": "compressed. Only /batch takes gzip, and only packed once",
    rb"PAR[1E][\x00-\x08\x0e-\x1f]": f"a Parquet file, {_AS_CSV}",
    rb"ARROW1\x00|FEA1\x00|\xff{4}..\x00\x00": f"an Arrow or Feather file, {_AS_CSV}",
    rb"Obj\x01": f"an Avro file, {_AS_CSV}",
    rb"ORC[\x00-\x08\x0e-\x1f]|ORC\n[\x00-\x1f]": f"an ORC file, {_AS_CSV}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB MAT-file, {_AS_CSV}",
    rb"\x89HDF": f"an HDF5 file, {_AS_CSV}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file, {_AS_CSV}",
    rb"SQLite format 3\x00": f"an SQLite database, {_AS_CSV}",
    rb"\x93NUMPY": f"a NumPy array, {_AS_CSV}",
    rb"\x80[\x02-\x05]": f"a Python pickle, {_AS_CSV}",
    rb"(RDX\d\n)?X\n\x00\x00\x00": f"an R data file, {_AS_CSV}",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n....M<\+\x1a": f"a packet capture, {_NO_TABLE}",
    rb"%PDF-\d": f"a PDF document, {_NO_TABLE}",
    rb"\x89PNG": f"a PNG image, {_NO_TABLE}",
    rb"\xff\xd8\xff": f"a JPEG image, {_NO_TABLE}",
    rb"BZh\d1AY&SY": f"packed with bzip2, {_UNPACK}",
    rb"\xfd7zXZ": f"packed with xz, {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"packed with Zstandard (zstd), {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7z archive, {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive, {_UNPACK}",
    rb".{257}ustar(\x00| {2}\x00)": "a tar archive. Unpack it, and send the table itself",
}
# The group that matches is named k and the index of its kind in `_KINDS`.
_START = re.compile(b"|".join(b"(?P<k%d>%s)" % pair for pair in enumerate(_KINDS)), re.S)
_FROM_A_MAP = "which is not read here. Export its points with their values as CSV or GeoJSON"
# Markup is recognised by its first element. A table's header may have markup in it, but it does not
# start with one of these.
_MARKUP = {
    "kml": f"a KML file, {_FROM_A_MAP}",
    "gpx": f"a GPX file, {_FROM_A_MAP}",
    "html": f"an HTML page, {_AS_CSV}",
}
# This is what may precede the first element: an XML declaration, comments and a doctype.
_PROLOGUE = r"\s*+(?P<xml><\?xml[^>]*+>)?(?:\s++|<!--.*?-->|<[?!][^>]*+>)*+"
_FIRST_ELEMENT = re.compile(_PROLOGUE + r"<(?:\w+:)?(?P<name>\w+)", re.S)
# A zip file starts with a header of 30 bytes, and the name of its first member.
_KMZ = re.compile(rb"PK\x03\x04.{26}[^\x00]{0,200}?\.kml", re.S | re.I)
# These are the control characters, other than white space, Ctrl-Z and Escape.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 4096
# Text counts as binary if its sample has this many different control characters, and they make up
# more than this share of it. A damaged log may have a run of one, but not many of several.
_CONTROL_KINDS = 3
_CONTROL_SHARE = 0.04


def refuse_known_kinds(data: bytes) -> None:
    """Refuses a file whose first bytes show a known kind that is not text."""
    if found := _START.match(data):
        raise invalid("body", f"This is {list(_KINDS.values())[int(str(found.lastgroup)[1:])]}.")


def refuse_packed_map(data: bytes) -> None:
    """Refuses a KMZ map, which is a zip file and would otherwise be taken for a workbook."""
    if _KMZ.match(data):
        raise invalid("body", f"This is a KMZ file, that is packed KML, {_FROM_A_MAP}.")


def refuse_other_kinds(text: str) -> None:
    """Refuses decoded text that is XML or HTML, or that is binary data of no known kind."""
    sample = text[:_SAMPLE]
    if element := _FIRST_ELEMENT.match(sample):
        if kind := _MARKUP.get(element["name"].lower()):
            raise invalid("body", f"This is {kind}.")
        if element["xml"]:
            raise invalid("body", f"This is an XML file, {_AS_CSV}.")
    found = _CONTROL.findall(sample)
    if len(set(found)) >= _CONTROL_KINDS and len(found) > _CONTROL_SHARE * len(sample):
        raise invalid("body", f"This is a binary file, {_NO_TABLE}.")
