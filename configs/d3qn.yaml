# Gong et al. (2023): 500 episodes on one flexible flow shop, with one update per decision.
# The paper gives no network size, batch, replay or target interval.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: d3qn
    learning_rate: 0.001
    discount: 0.95
    epsilon: 0.6
    updates: 90
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: d3qn
    objective: makespan=1,tardiness=1
    jobs: 15
    fresh: false
    shops_per_batch: 1
    batches_per_epoch: 25
trainer:
  log_every_n_steps: 1
  max_epochs: 20
