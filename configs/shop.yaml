# Makes checkpoints/shop.safetensors: the policy for all shops with no permutation rule.
model:
  class_path: gnnsched.agents.ppo.PPO
data:
  class_path: gnnsched.agents.shops.GeneratedShops
  init_args:
    mix: {job: 18, shared-job: 20, flexible: 16, hybrid: 6, mixed: 24, d3qn: 4, dlddqn: 4, nash: 4, aql: 4}
trainer:
  max_epochs: 2
