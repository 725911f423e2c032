"""Optimised steps for an exoskeleton with crutches, after the Symbitron thesis."""
