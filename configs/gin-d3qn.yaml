# A dueling double DQN on the GIN, which picks operations directly. It runs as the method d3qn.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: d3qn
    state: graph
    actions: operations
    reward: lookahead
    width: 32
    layers: 2
    learning_rate: 0.002
    discount: 0.5
    epsilon: 0.5
    epsilon_fall: 0.00007
    final_epsilon: 0.1
    replay_size: 20000
    batch_size: 32
    updates: 32
    target_every: 50
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: d3qn
    objective: makespan=1,tardiness=1
    jobs: 6
    most_jobs: 15
    shops_per_batch: 16
    batches_per_epoch: 5
trainer:
  log_every_n_steps: 1
  max_epochs: 4
