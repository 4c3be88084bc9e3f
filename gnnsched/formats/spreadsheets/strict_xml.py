"""Strict Open XML, which differs from a usual workbook in little but its namespaces."""

import io
import re
import zipfile

_STRICT = re.compile(rb"""(=\s*["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_USUAL = rb"\1http://schemas.openxmlformats.org/\2/2006/"


def is_strict(archive: zipfile.ZipFile) -> bool:
    return "_rels/.rels" in archive.namelist() and b"purl.oclc.org/ooxml" in archive.read("_rels/.rels")


def as_transitional(archive: zipfile.ZipFile) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as usual:
        for name in dict.fromkeys(archive.namelist()):
            if name.endswith((".xml", ".rels")):
                usual.writestr(name, _STRICT.sub(_USUAL, archive.read(name)))
    return copy.getvalue()
