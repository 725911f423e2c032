# The MIRAD carries its own weight and inertia while its wearer stands up and sits down (Vantilt 2019).
version: 1
system: sit_to_stand
robot: mirad
controller: transparent  # or assist, or passive
backend: sim
wearer:
  mass: 71.3  # the mean of the paper's participants
  height: 1.72
  strength: 0.5  # weak enough for `assist` to have a gap to fill; 1 is healthy
