"""The measures of a walk under interaction-torque control."""
