import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from gnnsched.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """An empty working folder but for the examples."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    return tmp_path


@pytest.fixture
def run(capsys):
    """Runs a command in this process. Any exception but the exit fails the test, as a traceback would."""

    def run_command(line):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main(shlex.split(line))
        return Outcome(ending.value.code, *capsys.readouterr())

    return run_command
