"""The simulated person, and the gaits that they follow."""
