# The dispatch network's first stage: streams, for tardiness.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    pairs: 32
    noise: 0.06
    learning_rate: 0.02
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-tardiness: 1, varied-tardiness: 1}
    shops_per_batch: 2
    batches_per_epoch: 50
    validation_shops: 40
    seed: 0
trainer:
  max_epochs: 8
