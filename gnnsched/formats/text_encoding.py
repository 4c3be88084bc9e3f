"""From a path to bytes, and from bytes to text."""

import codecs
import re
from pathlib import Path

from gnnsched.errors import FormatError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.formats.code_pages import guess_code_page
from gnnsched.formats.limits import MAX_FILE_BYTES, MAX_ROWS, require_at_most
from gnnsched.formats.places import notice

_SAMPLE_BYTES = 20_000
_MARKS = (  # UTF-32 first: its mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike) -> bytes:
    try:
        if Path(path).is_dir():
            raise FormatError("is a folder. Give a file.")
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise FormatError("there is no such file.") from None
    except (OSError, ValueError) as error:
        raise FormatError(f"cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    require_at_most(len(data), MAX_FILE_BYTES, "bytes")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, without its byte-order mark or a DOS end-of-file sign."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _detect(data)
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except LookupError:
        raise UsageError(f"--encoding {shown(encoding)} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FormatError(
            f"line {line}: is not valid {encoding}. Save the file again as UTF-8, or give its --encoding."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FormatError(f"line {line}: holds a NUL byte, so the file is neither text nor an xlsx workbook.")
    if not text or text.isspace():
        raise FormatError("the file is empty.")
    require_at_most(max(text.count("\n"), text.count("\r")), MAX_ROWS, "lines")
    return text


def _detect(data: bytes) -> str:
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 6 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if b"\0" in head:
            return "latin-1"  # No text at all, which `decode` goes on to say.
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    sample = data[max(0, _first_accent(data) - 200) :][:_SAMPLE_BYTES]
    escaped = sample.decode("utf-8", "surrogateescape")
    invalid = len(re.findall("[\udc80-\udcff]", escaped))
    if len(re.findall("[^\x00-\x7f\udc80-\udcff]", escaped)) >= invalid:
        return "utf-8"  # UTF-8 with a damaged or foreign line, which `decode` goes on to name.
    encoding = guess_code_page(sample)
    word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}|$", sample.decode(encoding, "replace"))[0]
    notice(f"is not UTF-8, and was read as {encoding}. If {shown(word)} looks wrong, give its --encoding.")
    return encoding


def _first_accent(data: bytes) -> int:
    return len(data) - len(data.lstrip(bytes(range(128))))
