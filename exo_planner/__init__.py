"""Gait and step planning."""
