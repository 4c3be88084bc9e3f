"""Run every tutorial from top to bottom, in a scratch copy of the folders that they read."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]

# The notebooks call `gnnsched` in a shell.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
with tempfile.TemporaryDirectory() as scratch:
    for folder in ("examples", "tutorials"):
        shutil.copytree(ROOT / folder, Path(scratch, folder))
    for path in sorted(Path(scratch, "tutorials").glob(sys.argv[1] if sys.argv[1:] else "*.ipynb")):
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=900, resources={"metadata": {"path": path.parent}}).execute()
