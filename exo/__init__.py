"""Control lower-limb exoskeletons, simulated or real."""
