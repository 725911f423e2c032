"""What every other package builds on: signals, stages, settings, errors, files, kernels, filters, trajectories."""
