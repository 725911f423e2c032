"""Balance control with virtual guides (Brunet 2023)."""
