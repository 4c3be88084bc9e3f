# Makes checkpoints/flow.safetensors: the policy for permutation shops.
model:
  class_path: gnnsched.agents.ppo.PPO
  init_args:
    permutation: true
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {flow: 3, constrained-flow: 1}
trainer:
  max_epochs: 2
