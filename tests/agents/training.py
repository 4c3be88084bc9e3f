"""Short, quiet training runs."""

import torch
from lightning import Trainer


def quiet_trainer(**settings):
    defaults = {"logger": False, "enable_checkpointing": False, "num_sanity_val_steps": 0, "max_epochs": 1}
    return Trainer(
        accelerator="cpu", enable_progress_bar=False, enable_model_summary=False, **defaults | settings
    )


def flat_weights(module):
    return torch.cat([parameter.detach().flatten() for parameter in module.parameters()])
