"""What surrounds the robot in each task."""
