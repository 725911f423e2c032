"""The controller of the chirp experiment."""
