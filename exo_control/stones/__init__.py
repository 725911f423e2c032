"""Following planned steps with series elastic actuators (the Symbitron thesis)."""
