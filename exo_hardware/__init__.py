"""The hardware interface, safety and drive protocols."""
