# Trains the dispatch network for tardiness in live shops. The other dispatch-*.yaml train its other tasks.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [live_tardiness]
    pairs: 48
    noise: 0.06
    learning_rate: 0.018
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-tardiness: 7, varied-tardiness: 7, arriving-tardiness: 3, constrained-tardiness: 2, workshop-tardiness: 2}
    shops_per_batch: 2
    batches_per_epoch: 100
    validation_shops: 80
    seed: 0
trainer:
  max_epochs: 12
