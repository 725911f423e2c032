"""Sensors that are not on the drive bus."""
