"""Robots as exo knows them: their descriptions, models and actuators, and linkages."""
