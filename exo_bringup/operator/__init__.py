"""What an operator sees and orders during a run."""
