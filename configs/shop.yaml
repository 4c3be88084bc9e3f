# Makes checkpoints/shop.safetensors: the policy for all shops with no permutation rule.
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    hidden: 128
    minibatches: 12
    learning_rate: 0.003
    entropy_weight: 0.005
    imitation_weight: 0.2
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix:
      {job: 15, shared-job: 16, flexible: 11, hybrid: 3, parallel: 4, mixed: 31, d3qn: 3, dlddqn: 3, nash: 6, aql: 8}
    size: 1
    final_size: 1.6
    shops_per_batch: 12
    batches_per_epoch: 100
    validation_shops: 600
    seed: 0
trainer:
  max_epochs: 26
