"""Graph wiring, ROS nodes and the `exo` command."""
