"""Runs a scenario: the cycle, its stages and its processes."""
