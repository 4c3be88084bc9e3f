# Xu et al. (2024): 200 episodes on one blocking two-stage shop.
# With --model.adaptive false it is their plain weighted Q-learning, the method aql-weighted.
model:
  class_path: gnnsched.agents.q_learning.QLearning
  init_args:
    step_size: 0.1
    discount: 0.99
    epsilon: 0.2
    trace_decay: 0.1
    rows: 15
    columns: 12
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: aql
    objective: makespan=1,energy=0.1
    jobs: 15
    fresh: false
    shops_per_batch: 1
    batches_per_epoch: 20
trainer:
  log_every_n_steps: 1
  max_epochs: 10
