"""State machines and their event detectors."""
