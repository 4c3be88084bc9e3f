"""Writing files whole or not at all, and finding the files that ship with the package."""

import errno
import itertools
import logging
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gnnsched.errors import FormatError

PathLike = str | os.PathLike[str]

_BUSY = (errno.EBUSY, errno.ETXTBSY)  # how a network share tells that a file is open elsewhere


def bundled(folder: str) -> Path:
    """`checkpoints` or `configs`: inside an installed wheel, beside the package in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def _draft_of(path: Path) -> Path:
    # Keeps the extension, from which several writers take their format.
    return path.with_name(f".draft-{uuid.uuid4().hex[:12]}{path.suffix}")


def ensure_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what would fail, or destroy an input, after a long run."""
    target = Path(path)
    try:
        if target.is_dir():
            raise FormatError(f"{path}: is a folder. Give a file name.")
        if target.exists() and any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise FormatError(f"{path}: is an input, and would be overwritten. Choose another name.")
        if target.exists() and not os.access(target, os.W_OK):
            raise FormatError(f"{path}: cannot be written: the file is read-only.")
        probe = _draft_of(target.resolve())
        probe.touch()
        probe.unlink()
    except FileNotFoundError:
        raise FormatError(f"{path}: cannot be written: there is no folder {target.parent}.") from None
    except OSError as error:
        raise FormatError(f"{path}: cannot be written: {error.strerror or error}.") from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A path to write to, which replaces `path` only if the block ends without an error.

    If another program has locked `path`, as Excel does, the file goes beside it, and a notice says where.
    """
    ensure_writable(path)
    target = Path(path).resolve()
    draft = _draft_of(target)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        raise FormatError(f"{path}: cannot be written: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    try:
        os.replace(draft, target)
    except OSError as error:
        if not (isinstance(error, PermissionError) or error.errno in _BUSY) or not target.exists():
            raise
        names = (target.with_stem(f"{target.stem} ({number})") for number in itertools.count(2))
        beside = next(name for name in names if not os.path.lexists(name))
        os.rename(draft, beside)
        logging.getLogger("gnnsched").warning(
            f"{target.name} is locked, perhaps open in another program, and is unchanged. Wrote {beside}"
        )
