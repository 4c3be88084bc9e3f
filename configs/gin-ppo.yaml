# The settings of Zhou et al. (2023): jobs are placed at the front only, and a critic is the baseline.
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    permutation: true
    ends: front
    baseline: critic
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
    mix: {paper-flow: 1}
    shops_per_batch: 7  # of 19 decisions each, for the paper's batch of 128
    batches_per_epoch: 100
trainer:
  max_epochs: 10
