"""What lies between a motor and its link: friction and springs."""
