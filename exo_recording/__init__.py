"""Signals as bytes and back: the wire codec, bags, topics and frames, and motion files. None of it needs ROS."""
