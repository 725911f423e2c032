"""`exo calibrate`: its experiments, their fits, and the overlay that they write."""
