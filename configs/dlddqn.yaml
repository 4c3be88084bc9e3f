# Wu et al. (2023): 7000 episodes, each on a fresh dynamic flexible job shop of their Table 3.
# Their replay of 1000 decisions would lose the start of a long episode before the updates that follow it.
model:
  class_path: gnnsched.agents.dqn.DQN
  init_args:
    system: dlddqn
    dueling: false
    width: 200
    layers: 4
    learning_rate: 0.000001
    discount: 0.9
    epsilon: 0.95
    epsilon_fall: 0.00001
    final_epsilon: 0.1
    replay_size: 5000
    batch_size: 64
    target_every: 20
    updates: 50
data:
  class_path: gnnsched.agents.paper_shops.PaperShops
  init_args:
    setting: dlddqn
    objective: makespan=1,tardiness=1
    jobs: 20
    most_jobs: 220
    online: true
    shops_per_batch: 1
    batches_per_epoch: 100
    validation_shops: 8
trainer:
  log_every_n_steps: 1
  max_epochs: 70
