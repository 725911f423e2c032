"""The nodes of a run's graph."""
