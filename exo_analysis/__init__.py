"""Measures and reports, from recordings and from models."""
