"""The limits and guards that every command and sensor frame passes."""
