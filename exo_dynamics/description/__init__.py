"""From URDF, xacro and robot files to a `Robot`, and back to URDF."""
