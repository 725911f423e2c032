"""Reading and writing rosbag2's files."""
