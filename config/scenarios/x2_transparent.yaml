# The X2 stays out of its wearer's way: the desired interaction torque is zero (Küçüktabak 2024, section IV-A).
version: 1
system: walking
robot: x2
controller: wecc
backend: sim
wearer: {mass: 72, height: 1.74}
