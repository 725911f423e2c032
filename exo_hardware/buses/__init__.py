"""What both buses share above the drives: the bus map and its settings."""
