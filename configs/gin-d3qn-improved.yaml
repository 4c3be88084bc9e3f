# The GIN D3QN, with a lookahead reward for every move. It gives the checkpoint gin-d3qn, which runs as d3qn.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: d3qn
    state: graph
    actions: operations
    reward: lookahead-all
    discount: 0
    lookahead_share: 0.5
    width: 32
    layers: 2
    learning_rate: 0.002
    half_life: 400
    epsilon: 0.02
    replay_size: 20000
    batch_size: 32
    updates: 100
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: d3qn
    objective: makespan=1,tardiness=1
    jobs: 10
    most_jobs: 40
    shops_per_batch: 12
    batches_per_epoch: 4
    validation_shops: 8
trainer:
  log_every_n_steps: 1
  max_epochs: 3
