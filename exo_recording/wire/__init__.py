"""ROS messages as CDR bytes, one at a time or in blocks."""
