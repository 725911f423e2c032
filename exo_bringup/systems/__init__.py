"""One module per published system: its scenario keys, stages, simulated scene and results."""
