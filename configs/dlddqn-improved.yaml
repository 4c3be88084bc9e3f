# Wu et al.'s two layers and rules, with previews and a lookahead reward. It gives the checkpoint dlddqn.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: dlddqn-improved
    reward: lookahead-all
    discount: 0
    lookahead_share: 0.4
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
    setting: dlddqn
    objective: makespan=1,tardiness=1
    jobs: 20
    most_jobs: 70
    online: true
    shops_per_batch: 8
    batches_per_epoch: 4
    validation_shops: 8
trainer:
  log_every_n_steps: 1
  max_epochs: 2
