# Zhang et al. (2023): a D3QN for makespan and one for energy, on one paper mill, with one update per decision.
# The paper gives no episode count. The weight on energy makes it count about as much as makespan.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: nash
    prioritised: true
    width: 128
    layers: 4
    learning_rate: 0.0001
    discount: 0.99
    epsilon: 0.1
    replay_size: 262144
    batch_size: 256
    target_every: 1
    target_rate: 0.001
    updates: 100
    rows: 25
    columns: 4
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: nash
    objective: makespan=1,energy=0.0004
    jobs: 25
    fresh: false
    shops_per_batch: 1
    batches_per_epoch: 25
trainer:
  log_every_n_steps: 1
  max_epochs: 20
