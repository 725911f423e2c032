"""Kinematic and dynamic models of a robot and its wearer."""
