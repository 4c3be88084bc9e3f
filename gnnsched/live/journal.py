"""A Dispatcher's journal: a line that says whose it is, then a line for each accepted event."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from filelock import FileLock, Timeout

from gnnsched.errors import FormatError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.shop.model import Shop
from gnnsched.shop.values import check_format

JOURNAL_FORMAT = 1
_LONGEST_HEADER = 4096
_in_use: "WeakValueDictionary[Path, Journal]" = WeakValueDictionary()


class JournalError(FormatError):
    """The journal cannot be read or written."""


class Journal:
    """Only one process may hold it. Within a process, whoever opens it last takes it over."""

    def __init__(self, path: PathLike, shop: Shop, method: str) -> None:
        if not isinstance(path, str | os.PathLike):
            raise UsageError(f"journal must be a file name, not {shown(path)}.")
        self.name, self._path, self.is_open = os.fspath(path), Path(path).resolve(), False
        content = json.dumps({**shop.to_dict(), "name": ""}, sort_keys=True).encode()
        self._header = {
            "format": JOURNAL_FORMAT,
            "shop": hashlib.sha256(content).hexdigest(),
            "method": method,
        }
        self._lock = FileLock(f"{self._path}.lock", timeout=0, thread_local=False)
        with self._naming_the_file():
            if self._path.exists() and not self._path.is_file():
                raise FormatError(f"{self.name}: is not a file. Give a file name for the journal.")
            if not self._path.parent.is_dir():
                raise FormatError(f"{self.name}: cannot be written: there is no folder {Path(path).parent}.")
            self._check_header()
            if (earlier := _in_use.get(self._path)) is not None:
                earlier.close()
            try:
                self._lock.acquire()
            except Timeout:
                raise UsageError(f"{self.name}: another process is using this journal.") from None
            self.is_open, _in_use[self._path] = True, self
            if not self._check_header():
                self._begin()

    def entries(self) -> Iterator[tuple[int, Any]]:
        """Each event with its line number. A last line that was cut off was never acknowledged, and goes."""
        with self._naming_the_file(), self._path.open("rb+") as file:
            whole = len(file.readline())
            for number, line in enumerate(file, 2):
                # After a power cut, a part of the last write may read as zeros.
                if not line.endswith(b"\n") or (b"\0" in line and not file.peek(1)):
                    file.truncate(whole)
                    return
                try:
                    entry = json.loads(line)
                except (ValueError, RecursionError):
                    raise FormatError(f"{self.name}, line {number}: is damaged: it is not JSON.") from None
                yield number, entry
                whole += len(line)

    def append(self, entry: Mapping[str, Any]) -> None:
        # Opened each time, so that a journal which was moved or deleted is noticed.
        with self._naming_the_file(), self._path.open("rb+") as file:
            file.seek(0, os.SEEK_END)
            file.write(_line(entry))
            file.flush()
            os.fsync(file.fileno())

    def close(self) -> None:
        self.is_open = False
        self._lock.release()

    def _check_header(self) -> bool:
        """Refuse a file that is anything else than this journal, and tell whether it has begun."""
        if not self._path.exists():
            return False
        with self._path.open("rb") as file:
            line = file.readline(_LONGEST_HEADER)
        if not line.endswith(b"\n") and _line(self._header).startswith(line):
            return False
        header = None
        with suppress(ValueError, RecursionError):
            header = json.loads(line)
        if not isinstance(header, dict) or not header.keys() >= self._header.keys():
            raise FormatError(f"{self.name}: is not a journal, and is unchanged. Choose another name.")
        check_format(header, self.name, JOURNAL_FORMAT)
        if header["shop"] != self._header["shop"]:
            raise UsageError(
                f"{self.name}: is the journal of another shop. Give the shop as it was when it began, "
                "or begin a new journal."
            )
        if header["method"] != self._header["method"]:
            raise UsageError(
                f"{self.name}: is a journal of the method {shown(header['method'], 80)}, not "
                f"{shown(self._header['method'], 80)}. Give the same method, objective and checkpoint, "
                "or begin a new journal."
            )
        return True

    def _begin(self) -> None:
        self._path.write_bytes(b"")
        self.append(self._header)
        with suppress(OSError):  # Not every system can sync a folder.
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise JournalError(
                f"{self.name}: the journal cannot be used: {error.strerror or error}."
            ) from None


def _line(entry: Mapping[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"
