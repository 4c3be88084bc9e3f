# The second stage of dispatch.yaml. Run it with --start_from runs/dispatch/last.ckpt.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [live_tardiness]
    pairs: 96
    noise: 0.06
    learning_rate: 0.01
    equalise: true
    seed: 1
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-tardiness: 7, varied-tardiness: 12, carried-tardiness: 3, arriving-tardiness: 6, constrained-tardiness: 2, workshop-tardiness: 1}
    shops_per_batch: 3
    batches_per_epoch: 100
    validation_shops: 60
    seed: 1
trainer:
  max_epochs: 30
