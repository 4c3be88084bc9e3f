"""What the tests of files share."""

import re
import shlex
import zipfile
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest

from gnnsched import GnnschedError, read

SAMPLES = Path(__file__).parents[1] / "samples"
EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = ("job", "operation", "machine", "duration")
MONDAY = {"start": "2027-01-04 06:00", "unit": "minutes"}


def refusal(path, *arguments, reader=read, **options):
    """The message with which the file is refused."""
    with pytest.raises(GnnschedError) as caught:
        reader(path, *arguments, **options)
    return str(caught.value)


def routes(shop):
    return [list(job.operations) for job in shop.jobs]


@contextmanager
def editing(path):
    book = openpyxl.load_workbook(path)
    yield book
    book.save(path)


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(parts, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def durations(shop):
    """Each job's operations as plain maps, without their names and other details."""
    return {job.name: [dict(step) for step in job.operations] for job in shop.jobs}


def flags_in(message):
    """The `columns` that each `--column` flag of a message stands for, as a shell would pass it on."""
    flags = re.findall(r"""--column (\w+=(?:"[^"]*"|'[^']*'|\w+(?:[.-]\w+)*))""", message)
    return [dict([shlex.split(flag)[0].split("=", 1)]) for flag in flags]
