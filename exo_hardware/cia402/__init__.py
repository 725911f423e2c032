"""CiA 402 drives and their sensors, whichever bus carries them."""
