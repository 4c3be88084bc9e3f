# The last stage of the four tasks that never stand idle. Run it with --start_from a checkpoint that has them all.
model:
  class_path: gnnsched.agents.evolution.EvolutionStrategy
  init_args:
    tasks: [static_tardiness, makespan, static_flow_time, late_jobs]
    pairs: 96
    noise: 0.06
    learning_rate: 0.008
    equalise: true
    seed: 2
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {
      large-tardiness: 9, constrained-tardiness: 2, workshop-tardiness: 1, large-makespan: 3, constrained-makespan: 2, workshop-makespan: 1,
      large-flow_time: 2, constrained-flow_time: 2, varied-late_jobs: 1, arriving-late_jobs: 1, constrained-late_jobs: 2,
    }
    size: 1.2
    shops_per_batch: 3
    batches_per_epoch: 100
    validation_shops: 60
    seed: 2
trainer:
  max_epochs: 16
