"""How the bridge reaches the other nodes in each graph."""
