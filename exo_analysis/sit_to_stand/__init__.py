"""Training on recorded rises, and judging a sit-to-stand run."""
