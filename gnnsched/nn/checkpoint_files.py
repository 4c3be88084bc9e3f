"""Checkpoint files: safetensors with a JSON description. Loading one runs no code."""

import json
import zipfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from gnnsched.errors import CheckpointError, shown
from gnnsched.files import PathLike, atomic_path, bundled

Built = TypeVar("Built")

CHECKPOINT_FORMAT = 1
KEY = "gnnsched"  # in a safetensors header, and in a Lightning checkpoint
SHIPPED = ("shop", "flow", "dispatch", "d3qn", "dlddqn", "nash", "aql", "gin-d3qn")
BEST, LAST = "best.safetensors", "last.ckpt"  # in a training run's folder


class Checkpoint(NamedTuple):
    method: str  # the method that runs it: "policy", "d3qn", ...
    settings: dict[str, Any]  # JSON data: what it takes to rebuild the network and its features
    tensors: dict[str, Any]  # numpy arrays
    card: dict[str, Any]  # JSON data: how it was made

    def description(self) -> str:
        return json.dumps(
            {"format": CHECKPOINT_FORMAT, "method": self.method, "settings": self.settings, "card": self.card}
        )


def write_checkpoint(checkpoint: Checkpoint, path: PathLike) -> None:
    tensors = {name: np.ascontiguousarray(tensor) for name, tensor in checkpoint.tensors.items()}
    with atomic_path(path) as draft:
        draft.write_bytes(save(tensors, {KEY: checkpoint.description()}))


def locate(source: PathLike) -> Path:
    """The file behind a shipped name, a training run's folder, or a path."""
    path = Path(source)
    if source in SHIPPED and not path.is_file():
        path = bundled("checkpoints") / f"{source}.safetensors"
    elif path.is_dir():
        path = next((path / name for name in (BEST, LAST) if (path / name).is_file()), path / BEST)
    if not path.is_file():
        raise CheckpointError(
            f"{path}: there is no such checkpoint. "
            f"Give a file, a run's folder, or one of {', '.join(SHIPPED)}."
        )
    return path


def read_checkpoint(source: PathLike, method: str | None = None) -> Checkpoint:
    """A checkpoint that is whole, ours, not too new, finite, and made for `method` if one is named."""
    path = locate(source)
    try:
        with path.open("rb") as file:
            is_archive = file.read(4) == b"PK\x03\x04"
        description, tensors = _from_lightning(path) if is_archive else _from_safetensors(path)
    except OSError as error:
        raise CheckpointError(f"{path}: cannot be read: {error.strerror or error}.") from None
    checkpoint = _described(path, description, tensors)
    if method is not None and checkpoint.method != method:
        raise CheckpointError(
            f'{path}: is a checkpoint for method {shown(checkpoint.method)}, not for "{method}".'
        )
    return checkpoint


def cached_policy(source: PathLike, build: Callable[[Checkpoint, str], Built]) -> Built:
    """What `build` makes of a policy's checkpoint and its name, kept until the file changes."""
    path = locate(source)
    status = path.stat()
    return _built(build, path, status.st_ino, status.st_mtime_ns, status.st_size)


@lru_cache(16)
def _built(build: Callable[[Checkpoint, str], Any], path: Path, *_: int) -> Any:
    return build(read_checkpoint(path, "policy"), str(path))


def _from_safetensors(path: Path) -> tuple[Any, dict[str, Any]]:
    try:
        with safe_open(path, "numpy") as file:
            description = (file.metadata() or {}).get(KEY)
            return description, {name: file.get_tensor(name) for name in (file.keys() if description else ())}
    except (SafetensorError, TypeError) as error:
        raise CheckpointError(f"{path}: is cut off, damaged or not a checkpoint ({error}).") from None


def _from_lightning(path: Path) -> tuple[Any, dict[str, Any]]:
    import torch

    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                raise zipfile.BadZipFile
        content = torch.load(path, map_location="cpu", weights_only=True)
        entry = content.get(KEY, {}) if isinstance(content, dict) else {}
        return entry.get("description"), {
            name: tensor.numpy() for name, tensor in entry.get("tensors", {}).items()
        }
    except Exception:  # torch names no error types for a damaged or unsafe archive.
        raise CheckpointError(
            f"{path}: is cut off, damaged, or holds more than plain weights, and was not loaded."
        ) from None


def _described(path: Path, description: Any, tensors: dict[str, Any]) -> Checkpoint:
    try:
        data = json.loads(description)
        if data["format"] > CHECKPOINT_FORMAT:
            raise CheckpointError(
                f"{path}: has the newer format {shown(data['format'])}, "
                f"but this gnnsched reads up to {CHECKPOINT_FORMAT}. Upgrade gnnsched."
            )
        checkpoint = Checkpoint(str(data["method"]), dict(data["settings"]), tensors, dict(data["card"]))
    except (TypeError, ValueError, KeyError, RecursionError):
        raise CheckpointError(f"{path}: is not a gnnsched checkpoint.") from None
    if not all(np.isfinite(tensor).all() for tensor in tensors.values()):
        raise CheckpointError(f"{path}: is damaged: some weights are not finite.")
    return checkpoint
