"""How exo and its messages are built. Not installed."""
