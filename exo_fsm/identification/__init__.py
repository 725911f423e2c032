"""The sequence of the chirp experiment."""
