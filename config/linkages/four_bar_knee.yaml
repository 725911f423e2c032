# A polycentric knee on a swinging thigh. Two crossed links, like the cruciate ligaments, let the centre of rotation
# travel as the knee bends. A motor on the thigh turns the crank. Every figure of the mechanism is assumed.
# Origin at the hip's centre; x points forward and z up.
version: 1

parameters:  # m, in the sagittal plane
  crank_length: 0.06
  rocker_length: 0.064
  thigh_pivots_x: 0.024  # from the crank's pivot to the rocker's, on the thigh
  thigh_pivots_z: -0.01
  shank_pivots: 0.06  # between the two pivots on the shank, which are level when the leg is straight
  crank_x: -0.005  # the crank's pivot, from the wearer's knee
  crank_z: 0.015
  drop: 0.035  # the shank's pivots, below the wearer's knee
  link_mass: 0.06  # kg

bodies:
  thigh:
    joint: {name: hip, axis: [0, -1, 0]}
    wearer: true
    mass: thigh.mass
    com: [0, 0, -thigh.com]
    inertia: [thigh.inertia, thigh.inertia, thigh.axial_inertia]
  thigh_frame: {parent: thigh, mass: 1.6, com: [0, 0, -0.7 * thigh.length], inertia: 0.02}
  crank:
    parent: thigh
    at: [crank_x, 0, crank_z - thigh.length]
    joint:
      name: crank
      axis: [0, 1, 0]
      drive: {max_effort: 45, nominal_effort: 19, max_speed: 8, max_power: 250, gear_ratio: 60, rotor_inertia: 0.2}
    mass: link_mass
    com: [0, 0, -crank_length / 2]
    inertia: link_mass * crank_length**2 / 12
  rocker:
    parent: thigh
    at: [crank_x + thigh_pivots_x, 0, crank_z + thigh_pivots_z - thigh.length]
    joint: {name: rocker, axis: [0, 1, 0]}
    mass: link_mass
    com: [0, 0, -rocker_length / 2]
    inertia: link_mass * rocker_length**2 / 12
  shank_frame:
    parent: crank
    at: [0, 0, -crank_length]
    joint: {name: shank_pivot, axis: [0, 1, 0]}
    mass: 0.7
    com: [-shank_pivots / 2, 0, -0.4 * shank.length]
    inertia: 0.009
  lower_leg:
    parent: shank_frame
    at: [-shank_pivots / 2, 0, drop]
    wearer: true
    mass: lower_leg.mass
    com: [0, 0, -lower_leg.com]
    inertia: [lower_leg.inertia, lower_leg.inertia, lower_leg.axial_inertia]

loops:
  crossed_links:
    between:
      - {body: rocker, at: [0, 0, -rocker_length], axis: [0, 1, 0]}
      - {body: shank_frame, at: [-shank_pivots, 0, 0], axis: [0, 1, 0]}

coordinates: [hip, crank]
assembly: {hip: 0, crank: -35 * deg, shank_pivot: 35 * deg, rocker: 50 * deg}

follows: {hip_flexion: hip, knee_flexion: crank + shank_pivot}
