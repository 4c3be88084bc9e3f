# Gong et al.'s rules, valued by previews of their moves and a lookahead reward. It gives the checkpoint d3qn.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: d3qn-improved
    reward: lookahead-all
    discount: 0
    width: 16
    layers: 1
    learning_rate: 0.003
    half_life: 250
    epsilon: 0.1
    replay_size: 40000
    batch_size: 256
    updates: 100
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: d3qn
    objective: makespan=1,tardiness=1
    jobs: 15
    most_jobs: 60
    shops_per_batch: 12
    batches_per_epoch: 4
    validation_shops: 24
trainer:
  log_every_n_steps: 1
  max_epochs: 2
