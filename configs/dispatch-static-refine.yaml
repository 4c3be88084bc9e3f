# The second stage for tardiness in large shops. Run it with --start_from runs/dispatch-static/last.ckpt.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [static_tardiness]
    pairs: 32
    memory: 400
    noise: 0.06
    learning_rate: 0.014
    seed: 1
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {large-tardiness: 12, constrained-tardiness: 1, workshop-tardiness: 2}
    size: 1.3
    shops_per_batch: 1
    batches_per_epoch: 100
    validation_shops: 40
    seed: 1
trainer:
  max_epochs: 8
