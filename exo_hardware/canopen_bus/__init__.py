"""The CANopen transport, through canopen and python-can."""
