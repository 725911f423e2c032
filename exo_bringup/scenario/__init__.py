"""A scenario's keys, its file, and the parts that it names."""
