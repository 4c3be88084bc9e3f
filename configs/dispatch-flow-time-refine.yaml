# The second stage of dispatch-flow-time.yaml. Run it with --start_from runs/dispatch-flow-time/last.ckpt.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [live_flow_time]
    pairs: 64
    noise: 0.06
    learning_rate: 0.01
    equalise: true
    seed: 1
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {standard-flow_time: 4, varied-flow_time: 10, carried-flow_time: 2, arriving-flow_time: 7, constrained-flow_time: 2, workshop-flow_time: 1}
    shops_per_batch: 2
    batches_per_epoch: 100
    validation_shops: 60
    seed: 1
trainer:
  max_epochs: 14
