"""`exo calibrate`: the order of its steps, and its operator's terminal."""
