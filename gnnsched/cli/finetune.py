"""`gnnsched finetune`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gnnsched.cli import options
from gnnsched.cli.quiet_lightning import drop_noise
from gnnsched.cli.terminal import console, say
from gnnsched.errors import UsageError
from gnnsched.files import ensure_writable


@options.with_reading_flags
def finetune(
    sources: Annotated[
        list[str], Argument(metavar="FILE_OR_FOLDER...", help="Shops like those that you plan.")
    ],
    output: Annotated[
        str, Option("--output", "-o", metavar="NEW", help="The new checkpoint, a .safetensors file.")
    ],
    checkpoint: Annotated[
        str | None, Option(metavar="PATH", help="Where to start.", show_default="what `policy` runs")
    ] = None,
    objective: options.Objective = "makespan",
    time_limit: Annotated[float, Option(min=0, max=1e7, metavar="SECONDS", help="Wall time to spend.")] = 300,
    seed: options.Seed = 0,
    online: options.Online = False,
    *,
    reading: options.Reading,
) -> None:
    """Adapt a network to your shops. The result never validates worse than its start."""
    from gnnsched.formats.reading import read, shop_files
    from gnnsched.nn.checkpoint_files import locate, write_checkpoint
    from gnnsched.shop.objectives import parse_objective

    parse_objective(objective)
    if not time_limit >= 0:
        raise UsageError("--time-limit must be a number of seconds.")
    files = [
        file
        for source in sources
        for file in (shop_files(Path(source)) if Path(source).is_dir() else [source])
    ]
    shops = [read(file, **reading) for file in files]
    ensure_writable(
        output, [*files, *map(locate, [checkpoint] if checkpoint else ["shop", "flow", "dispatch"])]
    )

    import torch

    from gnnsched.agents import finetuning

    torch.set_num_threads(1)  # More threads only slow a network this small.
    logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)
    drop_noise()
    data = finetuning.training_data(shops, checkpoint, objective, online, seed)
    result = finetuning.finetune(data, checkpoint, time_limit, progress_bar=sys.stdout.isatty())
    write_checkpoint(result.checkpoint, output)
    source = "the shops" if data.held_out == data.training else "held-out orders"
    unchanged = " with the starting weights: training found nothing better"
    say(
        console(),
        f"Gap of a greedy pass to the best rule, on {data.validation_shops} unseen variations of {source}:\n"
        f"  before  {result.before:+.2f} %\n  after   {result.after:+.2f} %\n"
        f"Wrote {output}{'' if result.after < result.before else unchanged}.\n"
        f"Use it with: --method {result.checkpoint.method} --checkpoint {output}",
    )
