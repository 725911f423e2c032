"""`exo sweep`: one scenario over a grid of keys."""
