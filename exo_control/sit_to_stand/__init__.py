"""Dynamics compensation and assistance as needed (Vantilt 2019)."""
