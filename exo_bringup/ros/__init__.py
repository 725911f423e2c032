"""The ROS 2 side of the graph. Nothing outside this package imports rclpy."""
