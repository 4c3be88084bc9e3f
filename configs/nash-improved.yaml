# Zhang et al.'s two players, with four more rules, previews and a lookahead reward. It gives the checkpoint nash.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: nash-improved
    reward: lookahead-all
    discount: 0
    width: 16
    layers: 1
    learning_rate: 0.003
    half_life: 500
    epsilon: 0.1
    replay_size: 40000
    batch_size: 256
    updates: 100
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: nash
    objective: makespan=1,energy=0.0004
    jobs: 15
    most_jobs: 45
    shops_per_batch: 24
    batches_per_epoch: 4
    validation_shops: 40
trainer:
  log_every_n_steps: 1
  max_epochs: 2
