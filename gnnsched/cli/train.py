"""`gnnsched train`: LightningCLI over any module and data module, with a folder per run."""

import sys
from pathlib import Path
from typing import Any

import torch
from lightning import LightningDataModule
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from gnnsched.agents.base import Agent
from gnnsched.agents.callbacks import RunFolder
from gnnsched.cli.quiet_lightning import drop_noise
from gnnsched.cli.terminal import tell
from gnnsched.errors import CheckpointError, UsageError, did_you_mean
from gnnsched.files import bundled
from gnnsched.nn.checkpoint_files import BEST, LAST, SHIPPED, read_checkpoint


class _TrainingCLI(LightningCLI):
    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--threads", type=int, default=1, help="Threads for torch. One suits small networks."
        )
        parser.add_argument(
            "--start_from",
            type=str | None,
            help="Start from these weights: a shipped name, a file or a run.",
        )
        parser.add_argument(
            "--ckpt_path", type=str | None, help="Resume this .ckpt file or run, not the folder's own."
        )

    def before_instantiate_classes(self) -> None:
        for flag, own in (("optimizer", "--model.optimizer (PPO)"), ("lr_scheduler", "--model.decay (PPO)")):
            if self.config.get(flag):
                raise UsageError(
                    f"--{flag} would have no effect: the modules make their optimisers and set the rate at "
                    f"each step. Use --model.learning_rate and {own}."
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
        try:
            return super().instantiate_trainer(**kwargs)
        except (RuntimeError, ValueError) as error:  # such as a SLURM job whose tasks Lightning cannot use
            raise UsageError(f"the trainer cannot be set up: {error}") from None


def train(args: list[str]) -> None:
    drop_noise()
    try:
        _train(args)
    except MisconfigurationException as error:
        raise UsageError(f"the trainer's settings are refused: {error}") from None


def _train(args: list[str]) -> None:
    args, name = _with_bundled_configs(args)
    defaults = {"default_root_dir": f"runs/{name}", "num_sanity_val_steps": 0, "log_every_n_steps": 10}
    defaults |= {"accelerator": "cpu", "devices": 1}  # where the simulator runs, and nearly all the time goes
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
            raise UsageError(f"--start_from: {type(cli.model).__name__} has no method start_from.")
        cli.model.start_from(cli.config["start_from"])
    folder = Path(cli.trainer.default_root_dir)
    resumed = _resume_point(folder, cli.config["ckpt_path"], cli.model)
    cli.trainer.fit(cli.model, cli.datamodule, ckpt_path=resumed, weights_only=True)
    if cli.trainer.is_global_zero and (folder / BEST).exists():
        use = f"gnnsched solve FILE --method {cli.model.export().method} --checkpoint {folder}"
        tell(f"Done. Use it with: {use}")


def _resume_point(folder: Path, asked: str | None, module: Any) -> Path | None:
    path = folder if asked in (None, "last") else Path(str(asked))
    path = path / LAST if path == folder or path.is_dir() else path
    if asked in (None, "last") and not path.exists():
        return None
    if asked in SHIPPED or (path.is_file() and path.suffix == ".safetensors"):
        raise CheckpointError(f"{asked}: holds weights, but no run to resume. Use --start_from.")
    saved, fresh = read_checkpoint(path), module.export()
    if (saved.method, saved.settings) != (fresh.method, fresh.settings):
        raise CheckpointError(
            f"{path}: belongs to a run of another network. "
            + ("Pass that run's config." if asked else "Choose a new folder with --trainer.default_root_dir.")
        )
    hint = "" if asked else " For a new run, choose a new --trainer.default_root_dir."
    tell(f"Resuming from {path}.{hint}")
    return path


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
