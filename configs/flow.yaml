# Makes checkpoints/flow.safetensors: the policy for permutation shops.
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    permutation: true
    hidden: 128
    minibatches: 12
    learning_rate: 0.003
    entropy_weight: 0.01
    seed: 0
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {flow: 7, constrained-flow: 3}
    size: 1.2
    final_size: 3
    shops_per_batch: 12
    batches_per_epoch: 100
    validation_shops: 400
    seed: 0
trainer:
  max_epochs: 34
