"""What a simulated wearer walks: a parametric gait or a recording, fitted to the robot's legs."""
