"""Estimation for a series elastic exoskeleton on two planted feet (Vantilt 2019)."""
