"""The scenario's keys as ROS parameters."""
