"""The standard ROS topics that mirror exo's signals, for rviz and other tools."""
