"""Run the examples of each page of the manual in turn, in a scratch copy of the folders that they read."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
# These set things up, never end, or take the measurements.
NOT_RUN = re.compile(r"^(make|tensorboard|python (-m venv|benchmarks/)|.*SUITES).*$", re.MULTILINE)


def passes(page: Path) -> bool:
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    shell, python = ("\n".join(code for kind, code in blocks if kind == each) for each in ("sh", "python"))
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(ROOT / "examples", Path(scratch, "examples"))
        for command in (["bash", "-ec", NOT_RUN.sub("", shell)], [sys.executable, "-c", python]):
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
            if done.returncode:
                print(f"{page.name} failed:\n{done.stderr}", flush=True)
                return False
    print(page.name, flush=True)
    return True


os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ.setdefault("OMP_NUM_THREADS", "1")
pages = [Path(name) for name in sys.argv[1:]] or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
with ThreadPoolExecutor(2) as pool:
    sys.exit(not all(list(pool.map(passes, pages))))
