"""The operator's console: a browser page, served by a node off the cycle."""
