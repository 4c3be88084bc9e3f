# Trains the dispatch network for flow time in live shops.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [live_flow_time]
    pairs: 32
    noise: 0.06
    learning_rate: 0.02
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-flow_time: 4, varied-flow_time: 4, arriving-flow_time: 2, constrained-flow_time: 1, workshop-flow_time: 1}
    shops_per_batch: 2
    batches_per_epoch: 100
    validation_shops: 80
    seed: 0
trainer:
  max_epochs: 9
