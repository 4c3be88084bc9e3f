# The second stage of checkpoints/shop.safetensors, after shop.yaml: pass --start_from runs/shop/last.ckpt.
# It has larger shops, and more of them that trade energy against time.
start_from: shop
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    hidden: 128
    minibatches: 12
    learning_rate: 0.002
    entropy_weight: 0.004
    imitation_weight: 0.2
    seed: 1
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix:
      job: 12
      shared-job: 16
      flexible: 12
      hybrid: 2
      parallel: 4
      mixed: 20
      mixed-makespan: 5
      trade-off: 18
      d3qn: 2
      dlddqn: 1
      nash: 4
      aql: 4
    size: 1.15
    final_size: 1.6
    shops_per_batch: 16
    batches_per_epoch: 50
    validation_shops: 300
    seed: 1
trainer:
  max_epochs: 30
