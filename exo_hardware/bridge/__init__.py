"""What stands between the stages and a backend."""
