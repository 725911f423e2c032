# The Symbitron crosses stepping stones. With no `course`, the seed draws nine stones from the library's sizes:
# for the continuous library, those of the Cybathlon 2024.
version: 1
system: stones
robot: symbitron
controller: impedance
backend: sim
wearer: {mass: 80, height: 1.80}
library: continuous
