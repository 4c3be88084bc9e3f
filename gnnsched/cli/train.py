"""`gnnsched train`: LightningCLI over any module and data module, with a folder per run."""

import sys
from pathlib import Path
from typing import Any

import torch
from lightning import LightningDataModule
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.loggers import TensorBoardLogger

from gnnsched.agents.base import Agent
from gnnsched.agents.callbacks import RunFolder
from gnnsched.cli.quiet_lightning import drop_noise
from gnnsched.errors import CheckpointError, UsageError, did_you_mean
from gnnsched.files import bundled
from gnnsched.nn.checkpoint_files import BEST, LAST, read_checkpoint


class _TrainingCLI(LightningCLI):
    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--threads", type=int, default=1, help="Threads for torch. One suits small networks."
        )
        parser.add_argument(
            "--start_from",
            type=str | None,
            help="PPO starts from these weights: flow, shop, a file or a run.",
        )

    def instantiate_trainer(self, **kwargs: Any) -> Any:
        settings = self.config_init["trainer"]
        if settings.get("logger") in (None, True):
            # One folder for the whole run, so that a resumed run continues its curves.
            kwargs["logger"] = TensorBoardLogger(
                settings["default_root_dir"], "", "", default_hp_metric=False
            )
        settings["callbacks"] = [
            *(settings.get("callbacks") or []),
            *([] if settings["enable_checkpointing"] is False else [RunFolder()]),
        ]
        return super().instantiate_trainer(**kwargs)


def train(args: list[str]) -> None:
    drop_noise()
    args, name = _with_bundled_configs(args)
    defaults = {"default_root_dir": f"runs/{name}", "num_sanity_val_steps": 0, "log_every_n_steps": 10}
    # LightningCLI warns if it is handed arguments while the process has some too.
    command, sys.argv = sys.argv, ["gnnsched train"]
    try:
        cli = _TrainingCLI(
            Agent,
            LightningDataModule,
            subclass_mode_model=True,
            subclass_mode_data=True,
            trainer_defaults=defaults,
            seed_everything_default=0,
            save_config_kwargs={"overwrite": True},
            parser_kwargs={
                "prog": "gnnsched train",
                "description": "Train a policy or an agent. A run resumes from its folder.",
            },
            args=args,
            run=False,
        )
    finally:
        sys.argv = command
    torch.set_num_threads(cli.config["threads"])
    if cli.config["start_from"] is not None:
        if not hasattr(cli.model, "start_from"):
            raise UsageError(f"--start_from serves PPO, not {type(cli.model).__name__}.")
        cli.model.start_from(cli.config["start_from"])
    folder = Path(cli.trainer.default_root_dir)
    cli.trainer.fit(cli.model, cli.datamodule, ckpt_path=_resume_point(folder, cli.model), weights_only=True)
    if cli.trainer.is_global_zero and (folder / BEST).exists():
        use = f"gnnsched solve FILE --method {cli.model.export().method} --checkpoint {folder}"
        print(f"Done. Use it with: {use}", file=sys.stderr)


def _resume_point(folder: Path, module: Any) -> Path | None:
    if not (folder / LAST).exists():
        return None
    saved, fresh = read_checkpoint(folder / LAST), module.export()
    if (saved.method, saved.settings) != (fresh.method, fresh.settings):
        raise CheckpointError(
            f"{folder / LAST}: belongs to a run of another network. "
            "Choose a new folder with --trainer.default_root_dir."
        )
    print(
        f"Resuming from {folder / LAST}. For a new run, choose a new --trainer.default_root_dir.",
        file=sys.stderr,
    )
    return folder / LAST


def _with_bundled_configs(args: list[str]) -> tuple[list[str], str]:
    """The arguments with each config that is not here looked up in the package, and the last one's name."""
    args = [part for arg in args for part in (arg.split("=", 1) if arg.startswith("--config=") else [arg])]
    name = "train"
    for index in (index + 1 for index, arg in enumerate(args[:-1]) if arg in ("--config", "-c")):
        path = Path(args[index])
        name = path.stem
        if not path.is_file():
            known = {config.stem: config for config in sorted(bundled("configs").glob("*.yaml"))}
            if name not in known or str(path.parent) not in (".", "configs"):
                raise UsageError(
                    f"{path}: there is no such config.{did_you_mean(name, known)} "
                    f"Bundled: {', '.join(known)}."
                )
            args[index] = str(known[name])
    return args, name
