import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_manual_and_the_import_contract_list_the_same_layers():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    layout = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("## ")[1]
    rows = [re.findall(r"`(\w+)/?`", cell) for cell in re.findall(r"^\| (`.*?) \|", layout, re.M)]
    assert [" | ".join(row) for row in reversed(rows)] == contract["layers"]
