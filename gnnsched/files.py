"""Writing files whole or not at all, and finding the files that ship with the package."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gnnsched.errors import FormatError

PathLike = str | os.PathLike[str]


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
    """A path to write to, which replaces `path` only if the block ends without an error."""
    ensure_writable(path)
    target = Path(path).resolve()
    draft = _draft_of(target)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise FormatError(f"{path}: cannot be written: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)
