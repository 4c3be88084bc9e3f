# Trains the dispatch network for tardiness in live shops. The other dispatch-*.yaml train its other tasks.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [live_tardiness]
    pairs: 96
    noise: 0.06
    learning_rate: 0.014
    equalise: true
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-tardiness: 7, varied-tardiness: 12, carried-tardiness: 2, arriving-tardiness: 4, constrained-tardiness: 2, workshop-tardiness: 1}
    shops_per_batch: 3
    batches_per_epoch: 100
    validation_shops: 60
    seed: 0
trainer:
  max_epochs: 42
