"""What lies between a motor and its link: friction, springs, and the impedance that a controller adds."""
