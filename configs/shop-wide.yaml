# A wider `shop` that also sees assemblies, waits and resources. It starts as the shipped one.
start_from: shop
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    features: operations-2
    width: 64
    hidden: 128
    minibatches: 6
    learning_rate: 0.001
    entropy_weight: 0.004
    imitation_weight: 0.2
    seed: 2
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {workshop: 34, job: 10, shared-job: 16, flexible: 10, hybrid: 6, parallel: 8, mixed: 10, trade-off: 6}
    size: 1
    shops_per_batch: 12
    batches_per_epoch: 45
    validation_shops: 200
    seed: 2
trainer:
  max_epochs: 4
