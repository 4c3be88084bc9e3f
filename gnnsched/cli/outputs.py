"""The `--output` flags of one command: checked before the work, and written after it."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gnnsched import output
from gnnsched.cli.terminal import console, pipe, tell
from gnnsched.errors import GnnschedError
from gnnsched.files import atomic_path
from gnnsched.formats.writing import plan_json, shop_json
from gnnsched.report.simulation_tables import simulation_json

_STANDARD_OUTPUT = "-"
_AS_JSON: dict[str, Any] = {
    "plan": plan_json,
    "front": output.front_json,
    "shop": shop_json,
    "simulation": simulation_json,
}


class Outputs:
    def __init__(
        self, paths: Sequence[str] | None, kind: output.Kind, inputs: Iterable[str | None] = ()
    ) -> None:
        self.kind = kind
        self.piped = _STANDARD_OUTPUT in (paths or ()) and kind in _AS_JSON
        self.files = [
            path for path in dict.fromkeys(paths or ()) if not self.piped or path != _STANDARD_OUTPUT
        ]
        # Where the summary goes: a program that reads standard output must find the file alone there.
        self.screen = console(stderr=self.piped)
        sources = [path for path in inputs if path]
        for path in self.files:
            output.check_output(path, kind, sources)

    @contextmanager
    def writing(self, result: Any) -> Iterator[None]:
        """Write every file, then run the block that prints the summary, and only then raise a failure."""
        failures: list[Exception] = []
        written: list[str] = []
        before = {path: _version(path) for path in self.files}
        try:
            for path in self.files:
                try:
                    output.write(result, path)
                    written.append(path)
                except Exception as error:
                    failures.append(error)
        finally:
            if self.files and not written and not self.piped:
                self._rescue(result)
        try:
            yield
        finally:
            for path in written:
                if _version(path) != before[path]:  # A locked file has had a notice of its own.
                    tell(f"Wrote {path}")
        if self.piped:
            pipe(_AS_JSON[self.kind](result))
        if failures:
            raise failures[0]

    def _rescue(self, result: Any) -> None:
        """A long run's result outlives a folder that has gone, or a disk that has filled."""
        if self.kind in ("plan", "front", "simulation"):
            with suppress(GnnschedError, OSError):
                path = Path(tempfile.gettempdir(), f"gnnsched-{self.kind}-{uuid.uuid4().hex[:8]}.json")
                with atomic_path(path) as draft:
                    draft.touch(0o600)
                    draft.write_text(_AS_JSON[self.kind](result), "utf-8")
                tell(f"No output could be written, so the {self.kind} is in {path}", "yellow")


def _version(path: str) -> tuple[int, int] | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_ino, status.st_mtime_ns
    return None
