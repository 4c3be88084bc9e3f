# Xu et al.'s rules and four more, valued by a linear function of their previews. It gives the checkpoint aql.
model:
  class_path: gnnsched.agents.q_learning.QLearning
  init_args:
    system: aql-improved
    step_size: 0.3
    epsilon: 0.1
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: aql
    objective: makespan=1,energy=0.1
    jobs: 15
    most_jobs: 45
    shops_per_batch: 48
    batches_per_epoch: 2
    validation_shops: 60
trainer:
  log_every_n_steps: 1
  max_epochs: 4
