"""What a motion asks of each actuator, and which gear ratios would serve."""
