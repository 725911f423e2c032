"""Smooth ways from one value to another."""
