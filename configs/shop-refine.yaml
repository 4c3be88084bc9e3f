# The second stage of checkpoints/shop.safetensors, after shop.yaml: pass --start_from runs/shop/last.ckpt.
# It has larger batches, a lower rate, and more shops that trade energy against time.
start_from: shop
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    hidden: 128
    minibatches: 10
    learning_rate: 0.001
    entropy_weight: 0.004
    imitation_weight: 0.2
    seed: 1
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix:
      job: 16
      shared-job: 20
      flexible: 14
      hybrid: 2
      parallel: 3
      mixed: 16
      mixed-makespan: 4
      trade-off: 16
      d3qn: 2
      dlddqn: 1
      nash: 3
      aql: 3
    size: 1.4
    shops_per_batch: 24
    batches_per_epoch: 60
    validation_shops: 300
    seed: 1
trainer:
  max_epochs: 6
