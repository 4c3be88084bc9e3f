# Trains the dispatch network for tardiness in shops that are run until they are empty.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [static_tardiness]
    pairs: 40
    noise: 0.06
    learning_rate: 0.02
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {large-tardiness: 4, constrained-tardiness: 4, workshop-tardiness: 2}
    shops_per_batch: 2
    batches_per_epoch: 100
    validation_shops: 80
    seed: 0
trainer:
  max_epochs: 8
