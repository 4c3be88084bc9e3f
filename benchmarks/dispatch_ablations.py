"""What the graph adds to the dispatch network, and evolution strategies against PPO, from short runs."""

import logging
import time

import numpy as np
import torch
from harness import add_choice, markdown, parser_for, result_file
from lightning import Trainer
from stream_settings import STANDARD, streams, tuned_rule

from gnnsched.agents.data.dispatch_shops import DISPATCH_SHOPS
from gnnsched.agents.data.generated_shops import GeneratedShops
from gnnsched.agents.evolution import EvolutionStrategy
from gnnsched.env.packing import pack
from gnnsched.env.priorities import parse_rule
from gnnsched.env.rules import RulePass
from gnnsched.nn.dispatch_compiled import NetworkPass
from gnnsched.shop.objectives import parse_objective

SIZE = 0.75  # streams of 300 jobs


def evolved(messages, seed, options):
    module = EvolutionStrategy(pairs=24, learning_rate=0.03, uncertain=0, messages=messages, seed=seed)
    data = GeneratedShops(
        {"standard-tardiness": 1}, SIZE, shops_per_batch=1, batches_per_epoch=options.steps, seed=seed
    )
    quiet = dict.fromkeys(
        ("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"), False
    )
    Trainer(accelerator="cpu", max_epochs=1, limit_val_batches=0, **quiet).fit(module, data)
    return module.policy().weights["live_tardiness"]


def by_ppo(seed, options):
    import dispatch_ppo

    def draw(rng):
        return pack(DISPATCH_SHOPS["standard"](rng, SIZE)[0], parse_objective("tardiness"), online=True)

    return dispatch_ppo.train(draw, options.ppo_seconds, seed, options.ppo_rate)


VARIANTS = {
    "learned": lambda seed, options: evolved("learned", seed, options),
    "sums": lambda seed, options: evolved("sums", seed, options),
    "none": lambda seed, options: evolved("none", seed, options),
    "ppo": by_ppo,
}


def main():
    parser = parser_for(__doc__)
    add_choice(parser, "--variants", VARIANTS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=250, help="of evolution strategies")
    parser.add_argument("--ppo-seconds", type=float, default=50, help="of processor time")
    parser.add_argument("--ppo-rate", type=float, default=0.003)
    parser.add_argument("--count", type=int, default=15, help="streams of 1,000 jobs for each setting")
    options = parser.parse_args()
    torch.set_num_threads(1)
    logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)
    shops = {
        setting: [shop for shop, _ in streams(setting, "tardiness", options.count, 1000)]
        for setting in STANDARD
    }
    rules = {setting: parse_rule(tuned_rule(setting, "tardiness", 10, 1000)) for setting in STANDARD}
    by_rule = np.array([sum(RulePass(shop, rules[name]).run() for shop in shops[name]) for name in STANDARD])
    rows = []
    for variant in options.variants:
        ratios, seconds = [], []
        for seed in range(options.seeds):
            budget = (options.ppo_seconds, options.ppo_rate) if variant == "ppo" else options.steps
            file, started = (
                result_file(options, f"dispatch {variant} {seed} {budget}", ".npz"),
                time.process_time(),
            )
            if options.fresh or not file.exists():
                np.savez(
                    file, weights=VARIANTS[variant](seed, options), seconds=time.process_time() - started
                )
            run = np.load(file)
            costs = [
                sum(NetworkPass(shop, run["weights"], True).run() for shop in shops[name])
                for name in STANDARD
            ]
            ratios.append(costs / by_rule)
            seconds.append(run["seconds"])
        cells = (
            f"{np.mean(column):.2f} ({min(column):.2f}-{max(column):.2f})" for column in np.transpose(ratios)
        )
        rows.append([variant, *cells, f"{np.median(seconds):.0f}"])
    title = f"Tardiness over the tuned rule's: the mean and the range over {options.seeds} seeds"
    print(markdown(title, ["variant", *STANDARD, "processor seconds"], rows))


if __name__ == "__main__":
    main()
