"""The `--output` flags of one command: checked before the work, and written after it."""

from collections.abc import Iterable, Sequence
from typing import Any

from gnnsched import output
from gnnsched.cli.terminal import console, pipe, tell
from gnnsched.errors import GnnschedError
from gnnsched.formats.writing import plan_json, shop_json

_STANDARD_OUTPUT = "-"
_AS_JSON: dict[str, Any] = {"plan": plan_json, "front": output.front_json, "shop": shop_json}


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

    def write(self, result: Any) -> None:
        """Write every output that can be written, and only then raise the first failure."""
        failures = []
        for path in self.files:
            try:
                output.write(result, path)
                tell(f"Wrote {path}")
            except GnnschedError as error:
                failures.append(error)
        if self.piped:
            pipe(_AS_JSON[self.kind](result))
        if failures:
            raise failures[0]
