# Trains the dispatch network for setup time.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [setup_time]
    pairs: 64
    noise: 0.1
    learning_rate: 0.03
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {changing-setup_time: 1}
    shops_per_batch: 3
    batches_per_epoch: 100
    validation_shops: 60
    seed: 0
trainer:
  max_epochs: 8
