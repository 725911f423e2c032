"""Writing a run's recording, and what is made from it: results and replays."""
