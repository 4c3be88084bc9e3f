# The second stage of checkpoints/flow.safetensors, after flow.yaml: pass --start_from runs/flow/last.ckpt.
# It has larger batches and a lower rate.
start_from: flow
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    permutation: true
    hidden: 128
    minibatches: 8
    learning_rate: 0.0008
    entropy_weight: 0.005
    seed: 1
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {flow: 6, constrained-flow: 4}
    size: 2.5
    shops_per_batch: 24
    batches_per_epoch: 50
    validation_shops: 200
    seed: 1
trainer:
  max_epochs: 6
