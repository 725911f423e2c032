"""Working out a robot file from a URDF: the legs, each joint's role, sign and zero, and what is missing."""
