"""From overrides to stored runs: composing with Hydra, planning and launching."""
