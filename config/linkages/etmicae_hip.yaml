# The hip of the ETMICAE exoskeleton, after Hess-Coelho et al. (2022), with the paper's axes and symbols.
# A four-bar in the frontal plane abducts the leg (q1 drives q3); q4 flexes it.
# Origin at the hip's centre; x points outward and y up. Link k is 2·Lk long.
version: 1
gravity: [0, -g, 0]

parameters:
  g: 9.81
  # Published (table 2): kg, m and kg·m².
  m1: 0.18
  L1: 0.09
  I1: 0.00068
  m2: 0.15
  L2: 0.2
  I2: 0.0014
  m3: 0.2
  L3: 0.1
  I3: 0.00072
  # Assumed: the pivot of link 1, m. The paper gives no ground link.
  dx: 0.0
  dy: 0.4
  # The straight leg, from anthropometric tables unless a user below gives it.
  m4: leg.mass
  L4: leg.com
  I4x: leg.inertia
  I4y: leg.axial_inertia
  I4z: leg.inertia

users:  # published (table 2)
  80kg: {mass: 80, height: 1.8, parameters: {m4: 13.3, L4: 0.36, I4x: 0.819, I4y: 0.0062, I4z: 0.819}}
  60kg: {mass: 60, height: 1.7, parameters: {m4: 11.1, L4: 0.36, I4x: 0.51, I4y: 0.006, I4z: 0.51}}
  50kg: {mass: 50, height: 1.6, parameters: {m4: 9.3, L4: 0.34, I4x: 0.38, I4y: 0.006, I4z: 0.38}}

bodies:
  link1:
    at: [dx, dy, 0]
    joint:
      name: q1
      axis: [0, 0, 1]
      drive: &drive  # assumed: the paper names no motor
        {max_effort: 60, nominal_effort: 25, max_speed: 6, max_power: 250, gear_ratio: 80, rotor_inertia: 0.8}
    mass: m1
    com: [L1, 0, 0]
    inertia: I1
  link3:
    joint: {name: q3, axis: [0, 0, 1]}
    mass: m3
    com: [L3, 0, 0]
    inertia: I3
  link2:
    parent: link3
    at: [2 * L3, 0, 0]
    joint: {name: q23, axis: [0, 0, 1]}  # the paper's q2 is q3 + q23
    mass: m2
    com: [L2, 0, 0]
    inertia: I2
  leg:
    parent: link3
    joint: {name: q4, axis: [1, 0, 0], drive: *drive}
    wearer: true
    mass: m4
    com: [0, -L4, 0]
    inertia: [I4x, I4y, I4z]

loops:
  four_bar:
    between:
      - {body: link1, at: [2 * L1, 0, 0], axis: [0, 0, 1]}
      - {body: link2, at: [2 * L2, 0, 0], axis: [0, 0, 1]}

coordinates: [q1, q4]
assembly: {q1: 0, q3: 0, q23: 90 * deg, q4: 0}

# The paper's three refinements. The file as written, stage `full`, adds the inertia of link 2 to the last.
stages:
  parallelogram:  # section 4.2
    parameters: {L3: L1, m3: m1, I3: I1}
    bodies: {link2: {efforts: none}}
  link2_weight:  # section 4.3, first part
    parameters: {L3: L1, m3: m1, I3: I1}
    bodies: {link2: {efforts: gravity}}
  unequal_links:  # section 4.3, second part
    bodies: {link2: {efforts: gravity}}

simulations:  # published (section 5)
  amplitude: {q1: 5 * deg, q4: 15 * deg}
  period: 2.0
  release: {q1: 5 * deg, q4: 15 * deg}
  resonant_amplitude: {q1: 6 * deg, q4: 15 * deg}
  duration: 5.0

follows: {hip_abduction: q3, hip_flexion: q4}
