"""Interaction-torque control, and its baselines (Küçüktabak 2024)."""
