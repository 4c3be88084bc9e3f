"""What a learner uses in a step: rollouts, losses, optimisers and validation."""
