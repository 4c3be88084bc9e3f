"""Print a pip constraints file with the lowest versions that pyproject.toml allows.

Packages that are named as arguments keep their version from constraints.txt.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
tested = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
for requirement in (*project["dependencies"], *project["optional-dependencies"]["compare"]):
    name, lowest = re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement).groups()
    print(f"{name}=={tested[name] if name in sys.argv[1:] else lowest}")
