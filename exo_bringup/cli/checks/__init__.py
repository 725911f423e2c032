"""The parts of `exo check`: description files, a scenario's bus, and recorded CAN traffic."""
