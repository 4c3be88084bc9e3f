# The third stage of dispatch.yaml, with transport in some streams. Start it from the second stage's last.ckpt.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [live_tardiness]
    pairs: 96
    noise: 0.06
    learning_rate: 0.01
    equalise: true
    seed: 2
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-tardiness: 7, varied-tardiness: 11, carried-tardiness: 4, arriving-tardiness: 3, constrained-tardiness: 2, workshop-tardiness: 1}
    shops_per_batch: 3
    batches_per_epoch: 100
    validation_shops: 60
    seed: 2
trainer:
  max_epochs: 12
