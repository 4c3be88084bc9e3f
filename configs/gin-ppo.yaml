# The settings of Zhou et al. (2023): jobs are placed at the front only, and a critic is the baseline
# of plain returns.
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    permutation: true
    ends: front
    baseline: critic
    learn_epsilon: true
    gae_lambda: 1.0
    width: 64
    hidden: 32
    rollouts: 1
    minibatches: 1
    passes: 2
    optimizer: adam
    learning_rate: 0.0001
    decay: 0.98
    clip: 0.2
    policy_weight: 2
    value_weight: 1
    entropy_weight: 0.01
    saturation_weight: 0
    reference: spt
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {zhou-flow: 1}  # 5-100 jobs on 5 machines
    shops_per_batch: 2  # of 52 decisions on average, for the paper's batch of 128
    batches_per_epoch: 250
    validation_shops: 30
trainer:
  max_epochs: 20  # 10,000 shops
