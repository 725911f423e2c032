"""What every run reports, whatever its system."""
