"""A linkage's simulations and their report."""
