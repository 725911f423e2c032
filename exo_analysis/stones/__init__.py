"""Reports of the stones task, and of step libraries."""
