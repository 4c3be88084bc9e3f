# Trains the dispatch network's other tasks.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [makespan, static_flow_time, late_jobs]
    pairs: 64
    noise: 0.06
    learning_rate: 0.02
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {
      large-makespan: 3, constrained-makespan: 4, workshop-makespan: 1, large-flow_time: 2, constrained-flow_time: 3,
      workshop-flow_time: 1, varied-late_jobs: 1, constrained-late_jobs: 2, workshop-late_jobs: 1,
    }
    shops_per_batch: 3
    batches_per_epoch: 100
    validation_shops: 80
    seed: 0
trainer:
  max_epochs: 6
