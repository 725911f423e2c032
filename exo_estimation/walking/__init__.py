"""Estimation for a hip-knee exoskeleton that walks with its wearer (Küçüktabak 2024)."""
