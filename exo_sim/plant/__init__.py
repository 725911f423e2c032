"""The simulated robot: its body, drives, sensors and cables."""
