# Atalante walks ten steps and keeps its own balance, while the patient sets the swing leg's speed (Brunet 2023).
version: 1
system: rehabilitation
robot: atalante
controller: virtual_guides
backend: sim
wearer: {mass: 72, height: 1.74}
steps: 10
planner: online
patient: {kind: dummy, schedule: []}  # [[seconds since the first lift-off, speed factor from then on], ...]
