"""What is public is a promise. public_surface.txt lists it, and the manual may use nothing else.

To add to it: python -m tests.test_public_surface > tests/public_surface.txt
"""

import inspect
import re
import shlex
import shutil
from dataclasses import fields
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

import gnnsched
from gnnsched.cli.main import app, main
from gnnsched.methods import METHODS

ROOT = Path(__file__).parents[1]
CALLS = [
    *(name for name in gnnsched.__all__ if name not in ("__version__", "GnnschedError", "Schedule")),
    *("Shop.from_dict", "Shop.to_dict", "Schedule.from_dict", "Schedule.to_dict"),
    *(f"env.disjunctive.{name}" for name in ("disjunctive_graph", "critical_path")),
    *(f"env.gym.ShopEnv{name}" for name in ("", ".action_masks", ".describe", ".schedule")),
    *(f"env.papers.own_parts.{name}" for name in ("dispatch", "Queue")),
]
# Their defaults are tuning, which a later version may improve.
TRAINING = [
    *(f"agents.ppo.PPO{name}" for name in ("", ".from_pretrained", ".save", ".solve")),
    *(f"agents.dqn.DQN{name}" for name in ("", ".save", ".solve")),
    *(f"agents.q_learning.QLearning{name}" for name in ("", ".save", ".solve")),
    *("agents.shops.GeneratedShops", "agents.own_shops.ShopVariations", "agents.paper_shops.PaperShops"),
    *(f"agents.evolution.EvolutionStrategy{name}" for name in ("", ".from_pretrained", ".save")),
    "agents.data.order_history.OrderHistory",
    *("nn.encoder.GINEncoder", "nn.encoder.Embeddings"),
]
SETTINGS = {"DQN": "agents.q.deep.DeepSettings", "QLearning": "agents.q.linear.LinearSettings"}


class Tuned:
    def __repr__(self):
        return "..."


def signature(name, with_defaults):
    def plain(parameter):
        default = parameter.default if with_defaults or parameter.default is parameter.empty else Tuned()
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = inspect.signature(resolve_name(f"gnnsched.{name}")).parameters.values()
    return f"gnnsched.{name}{inspect.Signature([plain(each) for each in parameters if each.name != 'self'])}"


def field_names(name):
    return " ".join(field.name for field in fields(resolve_name(f"gnnsched.{name}")))


def usage(name, command):
    def word(parameter):
        if parameter.param_type_name == "argument":
            return parameter.metavar
        flag = "/".join(parameter.opts + parameter.secondary_opts)
        return flag if parameter.required else f"[{flag}]"

    return " ".join(["gnnsched", name, *map(word, command.params)])


def surface():
    return [
        f"names: {' '.join(gnnsched.__all__)}",
        *(signature(name, True) for name in CALLS),
        *(signature(name, False) for name in TRAINING),
        *(f"settings of {owner}: {field_names(home)}" for owner, home in SETTINGS.items()),
        *(usage(name, command) for name, command in typer.main.get_command(app).commands.items()),
        f"methods: {' '.join(sorted(METHODS))}",
    ]


def test_names_signatures_and_flags_are_those_that_were_promised():
    assert surface() == (ROOT / "tests" / "public_surface.txt").read_text().splitlines()


def test_configs_tutorials_and_the_manual_name_only_what_is_public():
    patterns = ("README.md", "docs/*.md", "tutorials/*.ipynb", "configs/*.yaml")
    text = "\n".join(file.read_text("utf-8") for pattern in patterns for file in ROOT.glob(pattern))
    named = set(re.findall(r"class_path: gnnsched\.([\w.]+)", text))
    for module, names in re.findall(r"from gnnsched([\w.]*) import ([\w, ]+)", text):
        named |= {f"{module}.{name.split()[0]}".lstrip(".") for name in names.split(",")}
    assert "agents.ppo.PPO" in named
    assert named - {*gnnsched.__all__, *CALLS, *TRAINING} == set()


def test_the_examples_of_the_api_page_run_as_written(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M | re.S)
    assert {language for language, _ in blocks} == {"sh", "python"}
    for language, code in blocks:
        if language == "python":
            exec(code, {})
            continue
        for line in code.replace("\\\n", "").splitlines():
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(line.removeprefix("gnnsched ")))


if __name__ == "__main__":
    print("\n".join(surface()))
