"""Emulated drives and sensors that speak the real wire protocols, in front of the plant."""
